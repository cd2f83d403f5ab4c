"""Numbers as programs, people and spreadsheets write them."""

import math
import re
from collections.abc import Iterable

from dtwf_hpc.errors import InputError
from dtwf_hpc.text.messages import excerpt

# Stricter than float(), which also takes 'nan', 'inf' and the digits of any script.
_PLAIN = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)
# Digits in threes, with one separator throughout. Which mark is decimal is checked afterwards.
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([ ,.'_])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?", re.ASCII)
_TYPOGRAPHY = str.maketrans("\u00a0\u2009\u202f\u2019\u2212", "   '-")
_DECIMAL_MARKS = (".", ",")


def is_plain_number(text: str) -> bool:
    """Whether the text is a number with a decimal point, if any, and no separators."""
    return _PLAIN.fullmatch(text) is not None


def plain_number(text: str) -> float:
    """The value of a finite number written as a program writes it."""
    if not is_plain_number(text) or math.isinf(value := float(text)):
        raise _not_a_number(text)
    return value


def is_cell_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark."""
    return bool(_readings(cell))


def decimal_marks_shown(cells: Iterable[str]) -> set[str]:
    """The decimal marks of those cells that can be read in only one way.

    >>> decimal_marks_shown(["1,000", "250"]), decimal_marks_shown(["1,000", "2,5"])
    (set(), {','})
    """
    marked = (_readings(cell) for cell in cells if "." in cell or "," in cell)
    return {mark for readings in marked if len(readings) == 1 for mark in readings}


def cell_number(cell: str, decimal_marks: set[str]) -> float:
    """The value of a spreadsheet's cell. The file's ``decimal_marks`` settle a cell like 1,000.

    >>> cell_number("1,000", {"."}), cell_number("1,000", {","}), cell_number("1 000,5", set())
    (1000.0, 1.0, 1000.5)
    """
    readings = _readings(cell)
    values = set(readings.values())
    if not values or math.inf in values:
        raise _not_a_number(cell)
    if len(values) == 1:
        return values.pop()
    if len(decimal_marks) == 1:
        return readings[next(iter(decimal_marks))]
    fraction, whole = sorted(values, key=abs)
    raise InputError(
        f"'{cell}' could mean {whole:.0f} or {fraction:g}. Write {whole:.0f} or {cell}0."
    )


def _readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that makes a number of it."""
    cell = cell.translate(_TYPOGRAPHY)
    grouped = _GROUPED.fullmatch(cell)
    readings = {}
    for mark in _DECIMAL_MARKS:
        digits = cell.replace(grouped[1], "") if grouped and grouped[1] != mark else cell
        plain = digits.replace(mark, ".")
        if (mark == "." or "." not in digits) and is_plain_number(plain):
            readings[mark] = float(plain)
    return readings


def _not_a_number(text: str) -> InputError:
    return InputError(f"'{excerpt(text)}' is not a finite number. Write it like 20000, 0.5 or 2e4.")
