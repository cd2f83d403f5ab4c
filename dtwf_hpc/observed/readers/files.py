"""Read a file of observations. Its content tells the layout, whatever its name ends in."""

import io
import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from dtwf_hpc.errors import InputError
from dtwf_hpc.observed.limits import MAX_FILE_BYTES, MAX_ROWS
from dtwf_hpc.observed.readers import programs
from dtwf_hpc.observed.readers.columns import table_of
from dtwf_hpc.observed.readers.header import is_header
from dtwf_hpc.observed.readers.headerless import read_headerless
from dtwf_hpc.observed.readers.hints import Hints, Reading
from dtwf_hpc.observed.readers.objects import read_array
from dtwf_hpc.observed.readers.tables import read_table
from dtwf_hpc.text.decoding import FileKind, decode_text, read_bytes
from dtwf_hpc.text.tables import DELIMITERS, Layout, filled_lines, is_comment, split_cells

_KIND = FileKind("spectrum", MAX_FILE_BYTES, may_be_gzipped=True)
_NPY = b"\x93NUMPY"
_DEMES_KEY = re.compile(r'^time_units:|"time_units" *:', re.MULTILINE)
# Filled lines in which a header is looked for.
_TOP = 200
# Under the length at which the csv module refuses a cell.
_LONGEST_LINE = 130_000


def read_file(path: Path, hints: Hints) -> Reading:
    content = read_bytes(path, _KIND)
    if content.startswith(_NPY):
        return read_array(_npy_array(content), hints, "a NumPy file", starts_at_zero=True)
    if content.startswith((b"##fileformat=VCF", b"BCF\2")):
        raise InputError(
            "This is a VCF. List its variants first: bcftools query -H -f '%AC\\t%AN\\n' FILE."
        )
    text = decode_text(content, _KIND)
    if text.count("\n") > MAX_ROWS:
        raise InputError(
            f"The file passes the limit of {MAX_ROWS:,} lines. Tally it into counts and sites."
        )
    if _DEMES_KEY.search(text, 0, _LONGEST_LINE):
        raise InputError(
            "This is a Demes model, not a spectrum. Give it to --model, or see it with "
            "dtwf-hpc models."
        )
    if "```" in text:  # Copied from a web page, with its code fence.
        text = re.sub(r"(?m)^```\w*$", "", text)
    lines = text.split("\n")
    del content, text
    if layout := _find_layout(lines):
        if layout.delimiter == " ":
            lines = [line.replace("\t", " ") for line in lines]
        return read_table(table_of(lines, _with_row_names(lines, layout)), hints)
    filled = list(filled_lines(lines))
    for reader in programs.READERS:
        if reading := reader(filled, hints, path.name):
            return reading
    return read_headerless(lines, filled, hints)


def _npy_array(content: bytes) -> np.ndarray:
    """The size in the header is checked first, since NumPy would allocate it."""
    stream, formats = io.BytesIO(content), np.lib.format
    try:
        is_first_version = formats.read_magic(stream) == (1, 0)
        read = formats.read_array_header_1_0 if is_first_version else formats.read_array_header_2_0
        shape, _, dtype = read(stream)
        if math.prod(shape) * dtype.itemsize <= len(content):
            return np.asarray(np.load(io.BytesIO(content), allow_pickle=False))
    except Exception:  # NumPy parses the header as Python, which fails in many ways.
        pass
    raise InputError("The .npy file is damaged, or holds objects. Save an array of numbers.")


def _find_layout(lines: list[str]) -> Layout | None:
    """The line that names a column of counts, and has as many cells as the row below it.

    A title or a comment may use the word count too, but is not followed by such a row.
    """
    top = list(itertools.islice(filled_lines(lines), _TOP))
    if any(programs.has_signature(line) for _, line in top):
        return None
    candidates: list[tuple[tuple[bool, bool], Layout]] = []
    for index, (number, line) in enumerate(top):
        below = next((text for _, text in top[index + 1 :] if not is_comment(text)), "")
        for delimiter, names in _as_header(line):
            cells = _cells(below[:_LONGEST_LINE], delimiter)
            fits = len(cells) - len(names) in (0, 1) and any(map(_has_digit, cells))
            if fits or not (is_comment(line) or delimiter == " "):
                candidates.append(((fits, not is_comment(line)), Layout(delimiter, names, number)))
    # Of equally good ones, max takes the first.
    return max(candidates, key=lambda one: one[0])[1] if candidates else None


def _as_header(line: str) -> Iterator[tuple[str, list[str]]]:
    """Each separator under which the line names a column of counts, with the names."""
    if len(line) <= _LONGEST_LINE and re.search("[A-DF-Za-df-z]", line):  # Not only numbers.
        for delimiter in DELIMITERS:
            if is_header(names := _cells(line.lstrip("# "), delimiter)):
                yield delimiter, names


def _cells(line: str, delimiter: str) -> list[str]:
    cells = split_cells(line.replace("\t", " ") if delimiter == " " else line, delimiter)
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _has_digit(cell: str) -> bool:
    return re.search(r"\d", cell) is not None


def _with_row_names(lines: list[str], layout: Layout) -> Layout:
    """R's write.table starts each row with a quoted number, for which the header has no name."""
    first = next((line for line in lines[layout.lines_above :][:_TOP] if line.strip()), "")
    is_longer = len(_cells(first, layout.delimiter)) == len(layout.names) + 1
    if is_longer and re.match(r'"\d+"', first):
        return replace(layout, names=["", *layout.names])
    return layout
