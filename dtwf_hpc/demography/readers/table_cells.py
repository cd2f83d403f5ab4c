"""A table's rows, with each cell under its column."""

import re
from collections.abc import Iterator

from dtwf_hpc.demography.readers.table_layout import Table
from dtwf_hpc.errors import InputError
from dtwf_hpc.text import tables
from dtwf_hpc.text.messages import excerpt
from dtwf_hpc.text.numerals import is_cell_number
from dtwf_hpc.text.tables import Layout, Row


def aligned_rows(lines: list[str], layout: Layout) -> Iterator[Row]:
    """The rows below the header, where columns may be lined up with any mix of tabs and spaces.

    A header that comes again, as it does in files that were joined, is passed over.
    """
    # With an unnamed first column, an empty cell is a place and not padding.
    is_spaced = layout.delimiter.isspace() and bool(layout.names[0])
    for line, cells in tables.rows_of(lines, layout):
        if cells != layout.names:
            yield Row(line, _lined_up(cells, layout.names) if is_spaced else cells)


def _lined_up(cells: list[str], names: list[str]) -> list[str]:
    """The cells under their names, if they are as many as the names once padding is dropped.

    >>> _lined_up(["0", "", "20 000"], ["t", "N"]), _lined_up(["300 5000.0"], ["t", "N"])
    (['0', '20 000'], ['300', '5000.0'])
    """
    if len(cells) == len(names) and all(cells) and all(names):
        return cells
    columns = sum(map(bool, names))
    filled = [cell for cell in cells if cell]
    if len(filled) < columns:
        filled = [part for cell in filled for part in _parts(cell)]
    if len(filled) != columns:
        return cells
    remaining = iter(filled)
    return [next(remaining) if name else "" for name in names]


def _parts(cell: str) -> list[str]:
    """Numbers with the other kind of white space between them, or else the cell as it is."""
    parts = cell.split()
    return parts if is_cell_number(parts[0]) and not is_cell_number(cell) else [cell]


def checked_rows(lines: list[str], table: Table) -> Iterator[Row]:
    """The rows of a plain table, each with a cell for every column and no stray number."""
    header, delimiter = table.header, table.layout.delimiter
    for line, written in aligned_rows(lines, table.layout):
        cells = written + [""] * (len(header.names) - len(written))
        if not cells[header.time] or not cells[header.size]:
            raise InputError(
                f"Line {line}: '{excerpt(delimiter.join(written))}' lacks a time or a size. "
                "Give both, separated as in the header, or start a comment with #."
            )
        if header.growth is not None and not cells[header.growth]:
            raise InputError(f"Line {line}: The growth rate is missing. Write 0 for no growth.")
        for column in range(min(header.time, header.size) + 1, len(cells)):
            if column not in (header.time, header.size) and _is_stray(cells[column], column, table):
                raise InputError(
                    f"Line {line}: The cell '{excerpt(cells[column])}' is neither the time nor the "
                    "size. Write numbers without separators, like 10000 or 0.5, and remove other "
                    "cells."
                )
        yield Row(line, cells)


def _is_stray(cell: str, column: int, table: Table) -> bool:
    """Whether the cell has no column, or may be the thousands of the number before it."""
    names = table.header.names
    if column < len(names) and names[column]:
        return table.layout.delimiter in ", " and re.fullmatch(r"\d{3}(\.\d*)?", cell) is not None
    return bool(cell) and not cell.startswith("#")
