"""The classes of a table's rows, with their names and mutation rates."""

from dataclasses import dataclass

import numpy as np

from dtwf_hpc.arrays import Floats, Integers
from dtwf_hpc.observed.readers.columns import Table
from dtwf_hpc.observed.readers.header import Roles
from dtwf_hpc.observed.spectrum import ONE_CLASS

_TOTALS = "total", "totals", "grand total", "sum"


@dataclass(frozen=True)
class Classes:
    """Classes in the order in which they first occur, and the class of each row."""

    names: tuple[str, ...]
    mutation_rate: Floats | None
    of_row: Integers


def classes_of(table: Table, roles: Roles) -> Classes:
    """Rows with the same labels are one class. Without labels, rows with the same rate are."""
    for column in roles.labels:
        is_total = np.array([cell.lower() in _TOTALS for cell in column.cells])
        table.require(column, ~is_total[column.codes], "Remove the row of totals.")
        if len(roles.labels) == 1 and "" in column.cells:
            table.require(column, column.codes != column.cells.index(""), "Name every row's class.")
    rates = None
    if roles.rate:
        rates = table.numbers(roles.rate)
        rule = "A mutation rate per generation is above 0 and below 1. Correct or remove the row."
        table.require(roles.rate, (rates > 0) & (rates < 1), rule)
    labels = [column for column in roles.labels if len(column.cells) > 1] or roles.labels[:1]
    of_row = np.zeros(len(table.lines), dtype=np.int64)
    if labels:
        for column in labels:
            of_row, first_rows = _in_order(of_row * len(column.cells) + column.codes)
        parts = ([column.cells[code] for code in column.codes[first_rows]] for column in labels)
        names = tuple(" ".join(filter(None, words)) for words in zip(*parts, strict=True))
    elif rates is not None:
        of_row, first_rows = _in_order(rates)
        names = tuple(map(repr, rates[first_rows].tolist()))
    else:
        names = ONE_CLASS
    if rates is None or roles.rate is None:
        return Classes(names, None, of_row)
    rule = "An earlier row of its class has another rate. Give each rate a class of its own."
    table.require(roles.rate, rates == rates[first_rows][of_row], rule)
    return Classes(names, rates[first_rows], of_row)


def _in_order(keys: Integers | Floats) -> tuple[Integers, Integers]:
    """Number the distinct keys as they first occur: each row's number, and each one's first row."""
    _, first_rows, sorted_number = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(first_rows)
    return np.argsort(order)[sorted_number], first_rows[order]
