"""A value that the paper states, beside the computed one."""

import operator
from collections import Counter
from dataclasses import dataclass
from typing import Literal, TypeAlias

from dtwf_hpc import DtwfError

Verdict: TypeAlias = Literal["agrees", "differs", "new", "MISMATCH"]
_BOUNDS = {">": operator.gt, "≥": operator.ge, "<": operator.lt, "≤": operator.le}


def _decimals(numeral: str) -> int:
    return len(numeral.removesuffix("%").partition(".")[2])


def meets(value: float, stated: str) -> bool:
    """Whether a value lies within a bound, or rounds to all the digits of a number.

    >>> meets(0.96707, "96.71%"), meets(0.96716, "96.71%"), meets(0.777, "> 80%")
    (True, False, False)
    """
    relation, _, numeral = stated.rpartition(" ")
    value *= 100 if numeral.endswith("%") else 1
    number = float(numeral.removesuffix("%").replace(",", ""))
    if relation:
        return bool(_BOUNDS[relation](value, number))
    return bool(abs(value - number) <= 0.5 * 10 ** -_decimals(numeral))


@dataclass(frozen=True)
class Check:
    """``stated`` is the paper's number or bound, if it gives one. Percentages are fractions.

    ``exact`` is given where the paper is known to be off, and must then be met instead.
    """

    source: str
    quantity: str
    stated: str | None
    computed: float
    exact: str | None = None

    @property
    def verdict(self) -> Verdict:
        if self.stated is None:
            return "new"
        if self.exact is not None:
            return "differs" if meets(self.computed, self.exact) else "MISMATCH"
        return "agrees" if meets(self.computed, self.stated) else "MISMATCH"

    @property
    def shown(self) -> str:
        """The computed value, with at least two digits more than the paper's."""
        stated = self.stated or "0%"
        if isinstance(self.computed, int):
            return f"{self.computed:,}"
        decimals = max(_decimals(stated) + 2, _decimals(self.exact or ""))
        return f"{self.computed:,.{decimals}{'%' if stated.endswith('%') else 'f'}}"


def markdown(checks: list[Check]) -> str:
    """Padded, so that it reads as well in a terminal."""
    rows = [
        ("Source", "Quantity", "Paper", "Computed", "Verdict"),
        *((one.source, one.quantity, one.stated or "", one.shown, one.verdict) for one in checks),
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [" | ".join(map(str.ljust, row, widths)) for row in rows]
    lines.insert(1, " | ".join("-" * width for width in widths))
    return "\n".join(f"| {line} |" for line in lines)


def require_agreement(checks: list[Check]) -> str:
    """A closing sentence, unless there is a mismatch."""
    if failed := [check for check in checks if check.verdict == "MISMATCH"]:
        first = failed[0]
        raise DtwfError(
            f"Mismatches with the paper: {len(failed)}. The first is {first.source}, "
            f"{first.quantity}: {first.shown}, not {first.exact or first.stated}."
        )
    counts = Counter(check.verdict for check in checks)
    return (
        f"{counts['agrees']} values agree with the paper. {counts['differs']} differ in known "
        "ways, which docs/paper.md explains. There is no mismatch."
    )
