"""A tool's table, with its columns found by name, also after a spreadsheet has saved it."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from dtwf_hpc.demography.readers.table_cells import aligned_rows
from dtwf_hpc.errors import InputError
from dtwf_hpc.text import tables
from dtwf_hpc.text.numerals import cell_number, decimal_marks_shown

# How C, Java, R and spreadsheets write a value that could not be estimated.
_NO_VALUE = re.compile(r"[+-]?(nan|na|inf|infinity)|#n/a", re.IGNORECASE)


class Record(NamedTuple):
    """The wanted cells of one row."""

    line: int
    cells: tuple[str, ...]


def key(name: str) -> str:
    """A column's name, whatever its letter case and punctuation.

    >>> key("LWR-95%CI"), key("Geometric mean")
    ('lwr_95_ci', 'geometric_mean')
    """
    return "_".join(tables.words(name))


def find_columns(lines: list[str], *required: str) -> tables.Layout | None:
    """The header that has all of these columns, which are given as their `key`."""
    return tables.find_header(lines, lambda names: set(required) <= set(map(key, names)))


def records(lines: list[str], *columns: str) -> tuple[list[Record], "Numbers"]:
    """The cells of these columns in every row, and the way to read numbers from them."""
    layout = find_columns(lines, *columns)
    if layout is None:
        raise InputError(f"The header must have the columns {', '.join(columns)}. Restore them.")
    found = list(_records(lines, layout, columns))
    if not found:
        raise InputError("The file has a header but no rows. Check that the tool finished.")
    return found, Numbers((cell for row in found for cell in row.cells), layout.delimiter)


def _records(lines: list[str], layout: tables.Layout, columns: Sequence[str]) -> Iterator[Record]:
    keys = [key(name) for name in layout.names]
    places = [keys.index(column) for column in columns]
    width = max(place for place, name in enumerate(keys) if name) + 1
    for line, cells in aligned_rows(lines, layout):
        if len(cells) < width or any(cells[width:]):
            raise InputError(
                f"Line {line}: The row has {len(cells)} cells, but the header has {width}. "
                "Use the file as the tool wrote it."
            )
        yield Record(line, tuple(cells[place] for place in places))


class Numbers:
    """Reads a file's cells. Tools write decimal points, but a spreadsheet may have changed them."""

    def __init__(self, cells: Iterable[str], delimiter: str) -> None:
        distinct = set(cells)
        self._decimal_marks = decimal_marks_shown(distinct)
        looks_resaved = delimiter == ";" or any("," in cell for cell in distinct)
        if not self._decimal_marks and not looks_resaved:
            self._decimal_marks = {"."}

    def value(self, cell: str, line: int) -> float:
        """A finite number."""
        try:
            return cell_number(cell, self._decimal_marks)
        except InputError as error:
            raise InputError(f"Line {line}: {error}") from None

    def estimate(self, cell: str, line: int) -> float:
        """A positive size or rate, or not-a-number where the tool had no data."""
        if _NO_VALUE.fullmatch(cell):
            return math.nan
        if (value := self.value(cell, line)) < 0:
            raise InputError(f"Line {line}: A size or a rate is negative. Check the file.")
        return value or math.nan
