"""Finding the time and size cells in a table."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from dtwf_hpc.demography.readers.table_header import Header
from dtwf_hpc.errors import InputError
from dtwf_hpc.text import tables
from dtwf_hpc.text.messages import excerpt
from dtwf_hpc.text.numerals import is_cell_number


class Row(NamedTuple):
    line: int
    time: str
    size: str


@dataclass(frozen=True)
class Layout:
    """Where a table's rows are. They follow the first ``lines_above`` lines."""

    delimiter: str
    header: Header
    lines_above: int
    title: str
    has_header: bool = True


def find_layout(lines: list[str]) -> Layout:
    """The last header above the first row of numbers; time then size, if there is no header."""
    if (found := tables.find_header(lines, lambda cells: Header.of(cells) is not None)) and (
        header := Header.of(found.names)
    ):
        return Layout(found.delimiter, header, found.lines_above, found.title)
    above = [line for _, line in tables.lines_above_numbers(lines)]
    # Text above the rows may be a header with other units, so only comments are skipped.
    for number, line in tables.filled_lines(lines):
        if not tables.is_comment(line):
            if delimiter := tables.delimiter_of_numbers(line):
                header = Header(["time", "size"], time=0, size=1)
                return Layout(delimiter, header, number - 1, "\n".join(above), has_header=False)
            break
    raise InputError(
        f"{_suspect_line(lines, above)} is no known header or model format. Head a table's "
        "columns 'time' and 'size', or give a Demes file or one in the paper's formats."
    )


def rows_of(lines: list[str], layout: Layout) -> Iterator[Row]:
    """The time and size cells of each row that is neither blank nor a comment."""
    place = tables.Layout(layout.delimiter, layout.header.names, layout.lines_above)
    return (_row(*row, layout) for row in tables.rows_of(lines, place))


def _row(line: int, cells: list[str], layout: Layout) -> Row:
    header = layout.header
    named = [name for name in header.names if name]
    if layout.delimiter.isspace() and header.names[0] and len(named) == 2:
        # Columns that were lined up by eye have any number of tabs between them.
        filled = [cell for cell in cells if cell]
        if len(filled) == 2:
            time, size = filled if header.time < header.size else reversed(filled)
            return Row(line, time, size)
    first, last = sorted((header.time, header.size))
    if len(cells) <= last or not cells[first] or not cells[last]:
        raise InputError(
            f"Line {line}: '{excerpt(layout.delimiter.join(cells))}' lacks a time or a size. "
            "Give both, separated as in the header, or start a comment with #."
        )
    for column in range(first + 1, len(cells)):
        if column != last and _may_be_part_of_number(cells[column], column, layout):
            raise InputError(
                f"Line {line}: The cell '{excerpt(cells[column])}' is neither the time nor the "
                "size. Write numbers without separators, like 10000 or 0.5, and remove other cells."
            )
    return Row(line, cells[header.time], cells[header.size])


def _may_be_part_of_number(cell: str, column: int, layout: Layout) -> bool:
    names = layout.header.names
    if column < len(names) and names[column]:
        return layout.delimiter in ", " and re.fullmatch(r"\d{3}(\.\d*)?", cell) is not None
    return bool(cell) and not cell.startswith("#")


def _suspect_line(lines: list[str], above: list[str]) -> str:
    texts = [line for line in above if not tables.is_comment(line)]
    if not texts:
        return "There"
    suspect = next((line for line in reversed(texts) if not is_cell_number(line.strip())), texts[0])
    return f"Line {lines.index(suspect) + 1}: '{excerpt(suspect)}'"
