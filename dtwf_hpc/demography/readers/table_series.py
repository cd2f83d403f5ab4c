"""Telling apart the populations of a table, so that they are never woven into one history."""

from itertools import groupby, pairwise

from dtwf_hpc.demography.readers.series import choose_series
from dtwf_hpc.demography.readers.steps import Step
from dtwf_hpc.demography.readers.table_header import Header
from dtwf_hpc.errors import InputError
from dtwf_hpc.text.messages import excerpt, listing
from dtwf_hpc.text.numerals import is_cell_number
from dtwf_hpc.text.tables import Row


def one_population(
    header: Header, rows: list[Row], steps: list[Step], deme: str | None
) -> tuple[list[Step], list[str]]:
    """The steps of the population ``deme``, or of the only one, and a note of the choice."""
    labels = {column: [row.cells[column] for row in rows] for column in header.text_columns}
    named = [
        column
        for column in labels
        if header.names_populations(column) and len(set(labels[column])) > 1
    ]
    found = named or [
        column for column in labels if _marks_histories(labels[column], steps, header.names[column])
    ]
    if not found and deme is not None:
        found = [column for column in labels if set(labels[column]) == {labels[column][0]} != {""}]
        if not found:
            raise InputError("--deme doesn't apply to this table: it has no demes. Leave it out.")
    if not found:
        _check_one_start(steps)
        return steps, []
    # Columns such as pop and replicate name a history together.
    columns = named or found[:1]
    names = [_name(row, columns, header) for row in rows]
    chosen = choose_series(dict.fromkeys(names), deme, "populations")
    steps = [step for step, name in zip(steps, names, strict=True) if name == chosen]
    _check_one_start(steps)
    others = listing([name for name in dict.fromkeys(names) if name != chosen], most=10)
    return steps, [
        f"The rows of {excerpt(chosen)} were read, not those of {others}."
    ] if others else []


def _marks_histories(labels: list[str], steps: list[Step], heading: str) -> bool:
    """Whether a column of labels marks populations. It may just as well describe the epochs."""
    if len(set(labels)) == len(labels) and (not heading or all(map(is_cell_number, labels))):
        return False
    pairs = list(zip(labels, (step.time for step in steps), strict=True))
    if len({label for label, time in pairs if label and time == 0}) > 1:
        return True
    # Otherwise each label must have one block of rows, with time starting afresh in the next.
    blocks = [[time for _, time in block] for _, block in groupby(pairs, key=lambda pair: pair[0])]
    if len(blocks) != len(set(labels)) or not all(labels) or min(map(len, blocks)) < 2:
        return False
    return any(
        max(min(one), min(other)) < min(max(one), max(other)) for one, other in pairwise(blocks)
    )


def _name(row: Row, columns: list[int], header: Header) -> str:
    for column in columns:
        if not row.cells[column]:
            raise InputError(
                f"Line {row.line}: The table holds several populations, but this row has no "
                f"'{excerpt(header.names[column] or 'label')}'. Fill it in on every row."
            )
    return ":".join(row.cells[column] for column in columns)


def _check_one_start(steps: list[Step]) -> None:
    present = [place for place, step in enumerate(steps) if step.time == 0]
    for first, second in pairwise(present):
        if second > first + 1:
            raise InputError(
                f"Line {steps[second].line}: Time 0 comes again, as if a second history began. "
                "Keep one, or name them in a column 'population' and choose with --deme."
            )
