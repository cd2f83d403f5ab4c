"""A file's bytes as text, whichever editor or spreadsheet saved them."""

import codecs
import gzip
import io
import re
import zlib
from dataclasses import dataclass
from pathlib import Path

from dtwf_hpc.errors import InputError

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_GZIP = b"\x1f\x8b"
_WORKBOOK = "The file is a workbook or an archive. Save the sheet as CSV."
_COMPRESSED = "The file is compressed. Unpack it first."
_BINARY_FORMATS = {
    b"PK\x03\x04": _WORKBOOK,
    b"\xd0\xcf\x11\xe0": _WORKBOOK,
    _GZIP: _COMPRESSED,
    b"\xfd7zXZ\0": _COMPRESSED,
    b"\x28\xb5\x2f\xfd": _COMPRESSED,
    b"\x89HDF": "The file is HDF5, such as a result. Give the {name}'s own file.",
}


@dataclass(frozen=True)
class FileKind:
    """What a file is meant to hold, and so how it may have been saved.

    ``name`` fits "Check that it is a ...". ``most_bytes`` holds both before and after unzipping.
    Without ``guess_encoding``, the file must be UTF-8, or UTF-16 with a byte-order mark.
    """

    name: str
    most_bytes: int
    guess_encoding: bool = True
    may_be_gzipped: bool = False
    may_be_blank: bool = False


def read_text(path: Path, kind: FileKind) -> str:
    """The file's text, without a byte-order mark and with plain newlines."""
    return decode_text(read_bytes(path, kind), kind)


def read_bytes(path: Path, kind: FileKind) -> bytes:
    """The file's bytes, unzipped where its kind allows that."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"This is not a regular file. Give the path of a {kind.name}.")
        with path.open("rb") as file:
            content = file.read(kind.most_bytes + 1)
    except OSError as error:
        raise InputError(
            f"The file can't be read ({error.strerror}). Check its path and permissions."
        ) from None
    if kind.may_be_gzipped and content.startswith(_GZIP) and len(content) <= kind.most_bytes:
        content = _unzipped(content, kind.most_bytes + 1)
    if len(content) > kind.most_bytes:
        _refuse_binary_formats(content, kind)
        raise InputError(
            f"The file passes the limit of {kind.most_bytes / 2**20:g} MiB"
            f"{' (unzipped)' if kind.may_be_gzipped else ''}. Check that it is a {kind.name}."
        )
    return content


def decode_text(content: bytes, kind: FileKind) -> str:
    """The text in what `read_bytes` gave.

    >>> decode_text("time\\r\\n".encode("utf-16"), FileKind("model", 100))
    'time\\n'
    """
    _refuse_binary_formats(content, kind)
    decoded = _guess(content) if kind.guess_encoding else _decode_strictly(content, kind)
    if decoded is None or "\0" in decoded:
        raise InputError(f"The file isn't readable text. Save the {kind.name} as UTF-8 text.")
    # Some Windows programs end a file with Ctrl-Z.
    text = decoded.lstrip("\ufeff").rstrip("\x1a")
    if not text.strip() and not kind.may_be_blank:
        raise InputError(f"The file is empty. Write the {kind.name} into it.")
    return re.sub(r"\r{1,2}\n|\r", "\n", text)


def _unzipped(content: bytes, most_bytes: int) -> bytes:
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as file:
            return file.read(most_bytes)
    except (OSError, EOFError, zlib.error):
        raise InputError("The gzip file is damaged or cut short. Copy or make it again.") from None


def _refuse_binary_formats(content: bytes, kind: FileKind) -> None:
    for signature, problem in _BINARY_FORMATS.items():
        if content.startswith(signature):
            raise InputError(problem.format(name=kind.name))


def _decode_strictly(content: bytes, kind: FileKind) -> str:
    marked = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if marked else "utf-8")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"Line {line} is not UTF-8 text. Save the {kind.name} as UTF-8.") from None


def _guess(content: bytes) -> str | None:
    encoding = _likely_encoding(content)
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            return None
    # Code pages agree on digits and keywords, so a wrong guess garbles only titles and labels.
    return content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")


def _likely_encoding(content: bytes) -> str:
    for mark, encoding in _MARKED_ENCODINGS:
        if content.startswith(mark):
            return encoding
    # In UTF-16 without a mark, every second byte of Latin text is zero.
    if content[1::2].count(0) > len(content) / 4:
        return "utf-16-le"
    if content[::2].count(0) > len(content) / 4:
        return "utf-16-be"
    return "utf-8"
