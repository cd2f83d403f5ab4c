"""Bare numbers: realSFS's rows, a single column, or two columns that explain themselves."""

from dataclasses import replace

import numpy as np

from dtwf_hpc.errors import InputError
from dtwf_hpc.observed.readers.columns import Column, Table, table_of
from dtwf_hpc.observed.readers.header import SITES, key_of, no_count_column
from dtwf_hpc.observed.readers.hints import Hints, Reading
from dtwf_hpc.observed.readers.numbers import MISSING, matrix_of, split_row
from dtwf_hpc.observed.readers.programs import Lines
from dtwf_hpc.observed.readers.rows import read_bare_rows
from dtwf_hpc.observed.readers.tables import read_table
from dtwf_hpc.text.numerals import is_cell_number
from dtwf_hpc.text.tables import DELIMITERS, Layout, is_comment

# Enough of a line to tell its separator, and enough lines to pass a title.
_OPENING, _TOP = 2000, 20


def read_headerless(lines: list[str], filled: Lines, hints: Hints) -> Reading:
    body = [line for line in filled if not ("#" in line[1] and is_comment(line[1]))]
    if not body:
        raise InputError("The file holds only comments. Write the spectrum into it.")
    start = next((i for i, (_, text) in enumerate(body[:_TOP]) if _delimiter(text)), None)
    if start is None:
        _refuse_bad_cells(body[0])
        raise no_count_column(_words(body[0][1]))
    above, body = body[:start], body[start:]
    delimiter = _delimiter(body[0][1]) or " "
    width = len(split_row(body[0][1], delimiter))
    if above and len(names := split_row(above[-1][1][:_OPENING], delimiter)) == width:
        if width > 1 or key_of(names[0]) not in SITES:
            raise no_count_column(names)
    elif above:
        _refuse_bad_cells(above[-1])
    if width == 1:
        table = table_of(lines, Layout("\t", ["sites"], body[0][0] - 1))
        column = table.numbers(table.columns[0])
        if len(column) > 2 and _counts_up(column):
            raise InputError("The one column holds allele counts. Add a column with their sites.")
        return read_bare_rows(column[np.newaxis], hints, "one column of numbers")
    if width == 2 and len(body) > 1:
        return _read_two_columns(
            table_of(lines, Layout(delimiter, ["1", "2"], body[0][0] - 1)), hints
        )
    rows = matrix_of(body, delimiter)
    if len(rows) == 2 and _counts_up(rows[0]):
        names = ["count", "sites"]
        cells = [list(map(repr, row)) for row in rows.tolist()]
        columns = [Column.of(*column) for column in zip(names, cells, strict=True)]
        return read_table(Table(columns, np.arange(1, width + 1), line_word="Column"), hints)
    if len(rows) > 2 and _counts_up(rows[:, 0]):
        raise InputError(
            "The first column looks like allele counts, but the table has no header. Add a line "
            "that names it count, and names the other columns."
        )
    layout = "one row of numbers" if len(rows) == 1 else "rows of numbers"
    return read_bare_rows(rows, hints, layout)


def _read_two_columns(table: Table, hints: Hints) -> Reading:
    """Increasing counts are followed by their sites, and AC by an AN that varies little."""
    first, second = table.columns
    are_counts = len(second.cells) > 1 and _increases(table, first)
    genomes = np.nan_to_num(table.numbers(second))
    if not are_counts and 2 * np.median(genomes) < genomes.max():
        raise InputError(
            "The two columns have no header. Add a line that names them count and sites, or "
            "AC and AN."
        )
    names = ("count", "sites") if are_counts else ("AC", "AN")
    columns = [
        replace(column, name=name) for column, name in zip(table.columns, names, strict=True)
    ]
    note = f"With no header, the columns were taken as {names[0]} and {names[1]}."
    try:
        reading = read_table(replace(table, columns=columns), hints)
    except InputError as error:
        raise InputError(f"{error} {note}") from None
    return replace(reading, spectrum=reading.spectrum.noting(note))


def _increases(table: Table, column: Column) -> bool:
    if len(column.cells) < len(table.lines):
        return False
    are_numbers = all(cell.isdigit() or is_cell_number(cell) for cell in column.cells)
    return are_numbers and bool((np.diff(table.numbers(column, whole=True)) > 0).all())


def _refuse_bad_cells(line: tuple[int, str]) -> None:
    """A row of numbers with one bad cell must not pass for a title."""
    words = _words(line[1])
    if 2 * sum(map(_is_value, words)) > len(words):
        matrix_of([line], _first_delimiter(line[1]))


def _delimiter(line: str) -> str | None:
    """The separator under which the line opens with numbers alone. Any will do for one number."""
    opening = line[:_OPENING].strip()
    present = [mark for mark in DELIMITERS if mark in opening]
    # In "0,5 1,5" the commas are decimal; in "5, 3" they separate.
    if "," in present and " " in present and ", " not in opening:
        present.remove(",")
    for delimiter in present or [" "]:
        cells = split_row(opening, delimiter)
        cells = cells[:-1] if len(line) > _OPENING else cells
        if cells and all(_is_value(cell) for cell in cells):
            return delimiter
    return None


def _is_value(cell: str) -> bool:
    """A number, a missing one, or a list of allele counts."""
    is_list = all(part.isdigit() for part in cell.split(","))
    return is_list or is_cell_number(cell) or cell.lower() in MISSING


def _words(line: str) -> list[str]:
    return split_row(line[:_OPENING], _first_delimiter(line))


def _first_delimiter(line: str) -> str:
    return next((mark for mark in DELIMITERS if mark in line[:_OPENING]), " ")


def _counts_up(values: np.ndarray) -> bool:
    return values[0] in (0, 1) and bool((np.diff(values) == 1).all())
