"""Numbers as programs, people and spreadsheets write them.

One grammar serves three callers. A program's number has no separators (`plain_number`). A typed
one may group its digits with commas or underscores (`parse_number`). A spreadsheet's cell may use
any locale's separators and either decimal mark (`cell_number`).
"""

import math
import re
from collections.abc import Iterable
from decimal import Decimal

from dtwf_hpc.errors import InputError
from dtwf_hpc.text.messages import excerpt

# Stricter than float(), which also takes 'nan', 'inf' and the digits of any script.
_PLAIN = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)
# Digits in threes, with one separator throughout. Which mark is decimal is checked afterwards.
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([ ,.'_])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?", re.ASCII)
_TYPOGRAPHY = str.maketrans("\u00a0\u2009\u202f\u2019\u2212", "   '-")
_DECIMAL_MARKS = (".", ",")
_UNDERSCORED = re.compile(r"[+-]?\d+(?:_\d+)+(?:[.eE][^_]*)?")
# Bound the work of converting a typed number exactly.
_LONGEST = 60
_LONG_EXPONENT = re.compile(r"[eE][+-]?\d{4}")
_LONGEST_RANGE = 1000


def is_plain_number(text: str) -> bool:
    """Whether the text is a number with a decimal point, if any, and no separators."""
    return _PLAIN.fullmatch(text) is not None


def plain_number(text: str) -> float:
    """The value of a finite number written as a program writes it."""
    if not is_plain_number(text) or math.isinf(value := float(text)):
        raise _not_a_number(text)
    return value


def parse_number(text: str) -> int | float:
    """The value of a number typed in a flag or a job file; an int where it is whole.

    >>> [parse_number(text) for text in ("1000000", "1e6", "1_000_000", "1,000,000", "2.5")]
    [1000000, 1000000, 1000000, 1000000, 2.5]
    """
    text = text.strip()
    digits = text.replace("_", "") if _UNDERSCORED.fullmatch(text) else text
    plain = _plain_form(digits, decimal_mark=".", separators=",")
    if plain is None or len(text) > _LONGEST or _LONG_EXPONENT.search(text):
        raise InputError(
            f"{text[:_LONGEST]!r} is not a finite number. Write it as 1000000, 1e6 or 1,000,000."
        )
    number = Decimal(plain)
    return int(number) if number == int(number) and abs(number) < 10**18 else float(number)


def parse_numbers(text: str) -> list[int | float]:
    """Commas separate the values, so they can't also group digits. See also `_range`.

    >>> parse_numbers("200, 2e3,20_000")
    [200, 2000, 20000]
    """
    items = [item.strip() for item in text.split(",")]
    if any(re.fullmatch(r"0\d+", item) for item in items):
        raise InputError(
            f"In the list {text!r}, commas separate values. Write a million as 1e6 or 1_000_000."
        )
    return [
        number
        for item in items
        for number in (_range(item) if ":" in item else [parse_number(item)])
    ]


def _range(text: str) -> list[int | float]:
    """FIRST:LAST:COUNT, evenly spaced in the logarithm.

    >>> _range("-1e-4:-1e-2:3")
    [-0.0001, -0.001, -0.01]
    """
    numbers = [parse_number(part) for part in text.split(":")]
    if len(numbers) != 3 or numbers[2] not in range(2, _LONGEST_RANGE + 1):
        raise InputError(
            f"Write the range {text!r} as FIRST:LAST:COUNT, such as 1e-9:1e-6:20, "
            f"with 2 to {_LONGEST_RANGE:,} values."
        )
    first, last, steps = Decimal(str(numbers[0])), Decimal(str(numbers[1])), int(numbers[2]) - 1
    if first * last <= 0:
        raise InputError(
            f"The range {text!r} is evenly spaced in the logarithm, so its ends need one sign. "
            "List 0 on its own: 0,1e-9:1e-6:20."
        )
    # In decimals, so that round values come out round, and alike on every processor.
    values = (first * (last / first) ** (Decimal(step) / steps) for step in range(steps + 1))
    return [parse_number(f"{value:.14e}") for value in values]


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
    # A short cut for nearly every cell of a long table.
    if is_plain_number(cell) and not _GROUPED.fullmatch(cell):
        return dict.fromkeys("." if "." in cell else _DECIMAL_MARKS, float(cell))
    cell = cell.translate(_TYPOGRAPHY)
    forms = {mark: _plain_form(cell, mark, separators=" ,.'_") for mark in _DECIMAL_MARKS}
    return {mark: float(plain) for mark, plain in forms.items() if plain is not None}


def _plain_form(text: str, decimal_mark: str, separators: str) -> str | None:
    """The number as a program writes it, or None if the text is no number with these marks."""
    grouped = _GROUPED.fullmatch(text)
    if grouped and grouped[1] in separators and grouped[1] != decimal_mark:
        text = text.replace(grouped[1], "")
    if decimal_mark != "." and "." in text:
        return None
    plain = text.replace(decimal_mark, ".")
    return plain if is_plain_number(plain) else None


def _not_a_number(text: str) -> InputError:
    return InputError(f"'{excerpt(text)}' is not a finite number. Write it like 20000, 0.5 or 2e4.")
