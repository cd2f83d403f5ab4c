"""A model file's bytes as text, whichever editor or spreadsheet saved them."""

import codecs
import re
from pathlib import Path

from dtwf_hpc.demography.limits import MAX_FILE_BYTES
from dtwf_hpc.errors import InputError

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOK = "The file is a workbook or an archive. Save the sheet as CSV."
_BINARY_FORMATS = {
    b"PK\x03\x04": _WORKBOOK,
    b"\xd0\xcf\x11\xe0": _WORKBOOK,
    b"\x1f\x8b": "The file is compressed. Unpack it first.",
    b"\x89HDF": "The file is HDF5, such as a result. Give --model the model's own file.",
}
_NOT_TEXT = "The file isn't readable text. Save the model as UTF-8 text."


def read_text(path: Path) -> str:
    """The file's text, without a byte-order mark and with plain newlines."""
    try:
        if not path.is_file():
            raise InputError("This is not a regular file. Give --model the path of a model file.")
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"The file can't be read ({error.strerror}). Check its path and permissions."
        ) from None
    for signature, problem in _BINARY_FORMATS.items():
        if content.startswith(signature):
            raise InputError(problem)
    if len(content) > MAX_FILE_BYTES:
        raise InputError(
            f"The file passes the limit of {MAX_FILE_BYTES // 2**20} MiB. Check that it is a model."
        )
    # Some Windows programs end a file with Ctrl-Z.
    text = _decode(content).lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise InputError(_NOT_TEXT)
    if not text.strip():
        raise InputError("The file is empty. Write the model into it.")
    return re.sub(r"\r{1,2}\n|\r", "\n", text)


def _decode(content: bytes) -> str:
    encoding = _encoding(content)
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(_NOT_TEXT) from None
    # Code pages agree on digits and keywords, so a wrong guess garbles only titles and labels.
    return content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKED_ENCODINGS:
        if content.startswith(mark):
            return encoding
    # In UTF-16 without a mark, every second byte of Latin text is zero.
    if content[1::2].count(0) > len(content) / 4:
        return "utf-16-le"
    if content[::2].count(0) > len(content) / 4:
        return "utf-16-be"
    return "utf-8"
