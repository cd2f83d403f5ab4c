"""Numbers as people type them."""

import re
from decimal import Decimal

from dtwf_hpc.errors import InputError

_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_PLAIN = re.compile(r"[+-]?(\d+(_\d+)*\.?\d*|\.\d+)([eE][+-]?\d{1,3})?")
_LONGEST = 60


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
    """Commas separate the values, so they can't also group digits.

    >>> parse_numbers("200, 2e3,20_000")
    [200, 2000, 20000]
    """
    items = [item.strip() for item in text.split(",")]
    if any(re.fullmatch(r"0\d+", item) for item in items):
        raise InputError(
            f"In the list {text!r}, commas separate values. Write a million as 1e6 or 1_000_000."
        )
    return [parse_number(item) for item in items]
