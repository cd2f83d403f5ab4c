"""Numbers as people type them."""

import re
from decimal import Decimal

from dtwf_hpc.errors import InputError

_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_PLAIN = re.compile(r"[+-]?(\d+(_\d+)*\.?\d*|\.\d+)([eE][+-]?\d{1,3})?")
_LONGEST = 60
_LONGEST_RANGE = 1000


def parse_number(text: str) -> int | float:
    """
    >>> [parse_number(text) for text in ("1000000", "1e6", "1_000_000", "1,000,000", "2.5")]
    [1000000, 1000000, 1000000, 1000000, 2.5]
    """
    text = text.strip()
    if len(text) > _LONGEST or not (_GROUPED.fullmatch(text) or _PLAIN.fullmatch(text)):
        raise InputError(
            f"{text[:_LONGEST]!r} is not a finite number. Write it as 1000000, 1e6 or 1,000,000."
        )
    number = Decimal(text.replace(",", ""))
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
