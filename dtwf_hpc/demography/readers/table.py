"""A plain table of times and sizes.

A row gives the size from its time back to the next older row's time. The oldest row is endless.
"""

import math
from itertools import islice
from typing import NamedTuple

from dtwf_hpc.demography.history import Demography, Epoch
from dtwf_hpc.demography.limits import MAX_EPOCHS
from dtwf_hpc.demography.readers.epochs import check_row_count, join_equal_epochs, snap_to_whole
from dtwf_hpc.demography.readers.options import ReadingOptions, ploidy_note
from dtwf_hpc.demography.readers.table_cells import Row, find_layout, rows_of
from dtwf_hpc.errors import InputError
from dtwf_hpc.text.messages import located
from dtwf_hpc.text.numerals import cell_number, decimal_marks_shown


class _Step(NamedTuple):
    time: float
    line: int
    size: float


def read_table(text: str, name: str, options: ReadingOptions) -> Demography:
    """The piecewise-constant history in a table."""
    lines = text.split("\n")
    layout = find_layout(lines)
    options.refuse_deme_options("a table")
    with located(f"Line {max(layout.lines_above, 1)}"):
        layout.header.check(layout.title, options.ploidy)
    rows = list(islice(rows_of(lines, layout), MAX_EPOCHS + 1))
    check_row_count(len(rows))
    if not rows:
        raise InputError("The table has no rows. Add one with time 0 and the present size.")

    ploidy = int(options.ploidy or 1)
    decimal_marks = _decimal_marks(rows, layout.delimiter)
    steps = sorted(_step(row, decimal_marks, ploidy) for row in rows)
    notes = [
        "Each row's size holds from its time, in generations, back to the next row's time.",
        ploidy_note(ploidy),
    ]
    if not layout.has_header:
        notes.insert(0, "The table has no header, so its columns were read as time and size.")
    return Demography(join_equal_epochs(_epochs(steps)), name, tuple(notes))


def _decimal_marks(rows: list[Row], delimiter: str) -> set[str]:
    shown = decimal_marks_shown(cell for row in rows for cell in (row.time, row.size))
    if shown or delimiter != ",":
        return shown
    # Commas between cells go with decimal points, and nobody means 20.17 genomes by "20,170".
    # Only commas in the times alone leave a doubt.
    in_doubt = any("," in row.time for row in rows) and not any("," in row.size for row in rows)
    return set() if in_doubt else {"."}


def _step(row: Row, decimal_marks: set[str], ploidy: int) -> _Step:
    with located(f"Line {row.line}"):
        time = snap_to_whole(cell_number(row.time, decimal_marks))
        if time < 0:
            raise InputError("The time is negative. Count generations back from 0, the present.")
        return _Step(time, row.line, ploidy * cell_number(row.size, decimal_marks))


def _epochs(steps: list[_Step]) -> list[Epoch]:
    if steps[0].time != 0:
        raise InputError(
            f"Line {steps[0].line}: The most recent time is {steps[0].time:,.10g}, so the present "
            "size is missing. Add a row for time 0; each size holds from its time backwards."
        )
    epochs = []
    for step, older in zip(steps, [*steps[1:], None], strict=True):
        if older is None or older.time > step.time:
            ancient_time = older.time if older else math.inf
            with located(f"Line {step.line}"):
                epochs.append(Epoch(step.time, ancient_time, step.size, step.size))
        elif older.size != step.size:
            raise InputError(
                f"Line {older.line}: Time {step.time:,.10g} has another size on line {step.line}. "
                "Keep the one that holds from that time backwards."
            )
    return epochs
