"""The title, header and cells of a table, as programs and spreadsheets save it."""

import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from dtwf_hpc.errors import InputError
from dtwf_hpc.text.numerals import is_cell_number

# The comma and the space come last, since they also occur inside numbers.
DELIMITERS = ("\t", ";", "|", ",", " ")
# Bound the search through a large file that is not a table at all.
_MAX_LINES_ABOVE_ROWS = 200
_MAX_HEADER_LENGTH = 2000
# A row that starts with a spreadsheet's error, such as #N/A or #REF!, is no comment.
_ERROR_ROW = re.compile(r"""#(?:[^\s\d,;|][^\s,;|]*[,;|\t]|N/A |\S+[!?] )\s*"?\d""")
_FILLED = re.compile(r"""[^\s,;|"]""")


class Row(NamedTuple):
    """The cells of one row, and the number, from 1, of the line on which it starts."""

    line: int
    cells: list[str]


@dataclass(frozen=True)
class Layout:
    """Where a table's rows are. They follow the first ``lines_above`` lines.

    ``names`` are the header's cells, if it has one; ``title`` is the text above that.
    """

    delimiter: str
    names: list[str]
    lines_above: int
    title: str = ""


def find_header(lines: list[str], is_header: Callable[[list[str]], bool]) -> Layout | None:
    """The last line above the first row of numbers whose cells pass ``is_header``.

    A comment can be the header, as NumPy writes it, but doesn't displace one.

    >>> find_header(["My table", "# a;b", "1;2"], lambda cells: "b" in cells)
    Layout(delimiter=';', names=['a', 'b'], lines_above=2, title='My table')
    """
    layout = None
    above: list[str] = []
    for number, line in lines_above_numbers(lines):
        # Rows that open with a label end the search too, or a second table's header would win.
        if layout and not is_comment(line) and holds_numbers(line, layout.delimiter):
            break
        if not (layout and is_comment(line)):
            for delimiter in DELIMITERS:
                if is_header(names := split_cells(line.lstrip("# "), delimiter)):
                    layout = Layout(delimiter, names, number, "\n".join(above))
                    break
        above.append(line)
    return layout


def lines_above_numbers(lines: list[str]) -> Iterator[tuple[int, str]]:
    """The filled lines above the first row that opens with two numbers, each with its number."""
    for count, (number, line) in enumerate(filled_lines(lines)):
        if count > _MAX_LINES_ABOVE_ROWS or len(line) > _MAX_HEADER_LENGTH:
            return
        if not is_comment(line) and delimiter_of_numbers(line):
            return
        yield number, line


def filled_lines(lines: list[str]) -> Iterator[tuple[int, str]]:
    """The lines that hold more than separators, each with its number from 1."""
    return ((number, line) for number, line in enumerate(lines, 1) if line and _FILLED.search(line))


def delimiter_of_numbers(line: str) -> str | None:
    """The separator under which the line opens with two numbers, if there is one.

    >>> delimiter_of_numbers("0,5;100"), delimiter_of_numbers("time,100")
    (';', None)
    """
    for delimiter in DELIMITERS:
        filled = [cell for cell in split_cells(line[:_MAX_HEADER_LENGTH], delimiter) if cell]
        if len(filled) >= 2 and all(map(is_cell_number, filled[:2])):
            return delimiter
    return None


def holds_numbers(line: str, delimiter: str) -> bool:
    """Whether two or more of the line's cells are numbers."""
    return sum(map(is_cell_number, split_cells(line[:_MAX_HEADER_LENGTH], delimiter))) >= 2


def rows_of(lines: list[str], layout: Layout) -> Iterator[Row]:
    """Each row below the header that is neither blank nor a comment."""
    body = ("" if is_comment(line) else line + "\n" for line in lines[layout.lines_above :])
    reader = csv.reader(body, delimiter=layout.delimiter, skipinitialspace=True)
    line = layout.lines_above + 1
    try:
        for cells in reader:
            if cells and any(cells := _trimmed(cells)):
                _check_no_hidden_rows(line, cells, layout.delimiter)
                yield Row(line, cells)
            line = layout.lines_above + reader.line_num + 1
    except csv.Error:
        raise InputError(f"Line {line}: A cell is too long. Close its quotation mark.") from None


def split_cells(line: str, delimiter: str) -> list[str]:
    """One line's cells, without their quotation marks and the spaces around them."""
    try:
        return _trimmed(next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []))
    except csv.Error:
        raise InputError("A cell is too long. Check that the file is a table.") from None


def is_comment(line: str) -> bool:
    """Whether the line starts with #, other than as a spreadsheet's error in a row of numbers."""
    return line.lstrip().startswith("#") and not _ERROR_ROW.match(line.lstrip())


def words(text: str) -> list[str]:
    """The words of a column's name or of a title, in lower case.

    >>> words("PopulationSize (N_e)")
    ['population', 'size', 'ne']
    """
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]{2})", " ", text).lower()
    return re.findall(r"[^\W_]+", re.sub(r"n_e(?![a-z])", "ne", spaced).replace("n(t)", "n"))


def _check_no_hidden_rows(line: int, cells: list[str], delimiter: str) -> None:
    """A label with an unclosed quotation mark swallows the rows below it."""
    for cell in cells:
        for hidden in cell.split("\n")[1:]:
            if sum(map(is_cell_number, _trimmed(hidden.split(delimiter)))) >= 2:
                raise InputError(f"Line {line}: A quotation runs into the next rows. Close it.")


def _trimmed(cells: list[str]) -> list[str]:
    return [cell.strip().strip("\u200b\ufeff") for cell in cells]
