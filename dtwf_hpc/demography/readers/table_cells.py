"""Finding the time and size cells in a table, as a spreadsheet saves it."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from dtwf_hpc.demography.readers.numerals import is_cell_number
from dtwf_hpc.demography.readers.table_header import Header
from dtwf_hpc.errors import InputError
from dtwf_hpc.text.messages import excerpt

# The comma and the space come last, since they also occur inside numbers.
_DELIMITERS = ("\t", ";", "|", ",", " ")
# Bound the search through a large file that is not a table at all.
_MAX_LINES_ABOVE_ROWS = 200
_MAX_HEADER_LENGTH = 2000
# A row that starts with a spreadsheet's error, such as #N/A or #REF!, is no comment.
_ERROR_ROW = re.compile(r"""#(?:[^\s\d,;|][^\s,;|]*[,;|\t]|N/A |\S+[!?] )\s*"?\d""")
_FILLED = re.compile(r"""[^\s,;|"]""")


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
    layout = None
    above: list[str] = []
    for number, line in enumerate(lines, start=1):
        if not line or not _FILLED.search(line):
            continue
        if len(above) > _MAX_LINES_ABOVE_ROWS or len(line) > _MAX_HEADER_LENGTH:
            break
        splits = {mark: _split(line.lstrip("# "), mark) for mark in _DELIMITERS}
        headers = [(mark, found) for mark, cells in splits.items() if (found := Header.of(cells))]
        numeric = [mark for mark, cells in splits.items() if _is_row_of_numbers(cells)]
        # A comment can be the header, as NumPy writes it, but doesn't displace one.
        if headers and not (layout and _is_comment(line)):
            layout = Layout(*headers[0], number, "\n".join(above))
        elif numeric and not _is_comment(line):
            # Text above the rows may be a header with other units, so only comments are skipped.
            if layout is None and all(map(_is_comment, above)):
                header = Header(["time", "size"], time=0, size=1)
                layout = Layout(numeric[0], header, number - 1, "\n".join(above), has_header=False)
            break
        above.append(line)
    if layout is None:
        raise InputError(
            f"{_suspect_line(lines, above)} is no known header or model format. Head a table's "
            "columns 'time' and 'size', or give a Demes file or one in the paper's formats."
        )
    return layout


def rows_of(lines: list[str], layout: Layout) -> Iterator[Row]:
    """The time and size cells of each row that is neither blank nor a comment."""
    body = ("" if _is_comment(line) else line + "\n" for line in lines[layout.lines_above :])
    reader = csv.reader(body, delimiter=layout.delimiter, skipinitialspace=True)
    line = layout.lines_above + 1
    try:
        for cells in reader:
            if cells and any(cells := _trimmed(cells)):
                _check_no_hidden_rows(line, cells, layout)
                yield _row(line, cells, layout)
            line = layout.lines_above + reader.line_num + 1
    except csv.Error:
        raise InputError(f"Line {line}: A cell is too long. Close its quotation mark.") from None


def _check_no_hidden_rows(line: int, cells: list[str], layout: Layout) -> None:
    """A label with an unclosed quotation mark swallows the rows below it."""
    for cell in cells:
        for hidden in cell.split("\n")[1:]:
            if sum(map(is_cell_number, _trimmed(hidden.split(layout.delimiter)))) >= 2:
                raise InputError(f"Line {line}: A quotation runs into the next rows. Close it.")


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


def _split(line: str, delimiter: str) -> list[str]:
    return _trimmed(next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []))


def _trimmed(cells: list[str]) -> list[str]:
    return [cell.strip().strip("\u200b\ufeff") for cell in cells]


def _is_row_of_numbers(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return len(filled) >= 2 and all(map(is_cell_number, filled[:2]))


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith("#") and not _ERROR_ROW.match(line.lstrip())


def _suspect_line(lines: list[str], above: list[str]) -> str:
    texts = [line for line in above if not _is_comment(line)]
    if not texts:
        return "There"
    suspect = next((line for line in reversed(texts) if not is_cell_number(line.strip())), texts[0])
    return f"Line {lines.index(suspect) + 1}: '{excerpt(suspect)}'"
