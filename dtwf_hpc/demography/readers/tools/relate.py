"""Relate's ``.coal``: groups, then the epochs' starts in generations, then rows ``i j rates...``.

A rate is per pair of lineages and generation, so Ne = 1 / (2 rate) diploids, as in
plot_population_size.R of MyersGroup/relate. Relate itself gives an epoch with a rate of 0 the rate
of the one before (ReEstimateBranchLengths.cpp).
"""

from itertools import islice, pairwise

from dtwf_hpc.demography.history import Demography
from dtwf_hpc.demography.readers.model_file import ModelFile
from dtwf_hpc.demography.readers.series import choose_series
from dtwf_hpc.demography.readers.steps import Step
from dtwf_hpc.demography.readers.tools.columns import Numbers
from dtwf_hpc.demography.readers.tools.estimates import check_options, history_of, unused_units
from dtwf_hpc.errors import InputError
from dtwf_hpc.text.messages import excerpt
from dtwf_hpc.text.numerals import is_cell_number
from dtwf_hpc.text.tables import DELIMITERS, Row, filled_lines, is_comment, split_cells

# Room for a title above the groups.
_OPENING_LINES = 8
_LONGEST_LINE = 20_000


def recognises(lines: list[str]) -> bool:
    return _find_start(lines) is not None


def read(file: ModelFile) -> Demography:
    check_options(file, "Relate")
    start, delimiter = _find_start(file.lines) or (0, " ")
    groups, times, *pairs = _rows(_data_lines(file.lines)[start:], delimiter)
    within = _rates_within(groups.cells, pairs)
    group = choose_series(within, file.options.deme, "groups")
    line, rates = within[group]
    if len(rates) != len(times.cells):
        raise InputError(
            f"Line {line}: There are {len(rates)} rates for the {len(times.cells)} epochs of line "
            f"{times.line}. Use the file as Relate wrote it."
        )
    numbers = Numbers([*times.cells, *rates], delimiter)
    steps = [
        Step(numbers.value(time, times.line), line, 1 / numbers.estimate(rate, line))
        for time, rate in zip(times.cells, rates, strict=True)
    ]
    notes = [
        f"Read as Relate's output: genomes are 1 / the rate within the group {excerpt(group)}.",
        *unused_units(file, "--mutation-rate", "--generation-time"),
    ]
    return history_of(file, steps, notes)


def _rates_within(groups: list[str], pairs: list[Row]) -> dict[str, Row]:
    names = {str(number): name for number, name in enumerate(groups)}
    within: dict[str, Row] = {}
    for line, cells in pairs:
        if len(cells) < 2 or cells[0] not in names or cells[1] not in names:
            raise InputError(
                f"Line {line}: The row doesn't start with the numbers of two of the file's "
                f"{len(groups)} groups. Keep one result in the file, as Relate wrote it."
            )
        if cells[0] == cells[1]:
            if names[cells[0]] in within:
                raise InputError(f"Line {line}: The group has rates already. Keep one row of them.")
            within[names[cells[0]]] = Row(line, cells[2:])
    if not within:
        raise InputError(
            "Relate's output has rates between haplotypes or groups, but none within a group. "
            "Estimate the sizes with a .poplabels file that groups the samples."
        )
    return within


def _find_start(lines: list[str]) -> tuple[int, str] | None:
    """The place of the groups among the lines of data, and the file's separator."""
    opening = [(n, line[:_LONGEST_LINE]) for n, line in _data_lines(lines, _OPENING_LINES)]
    for delimiter in DELIMITERS:
        rows = [row.cells for row in _rows(opening, delimiter)]
        for start, (times, rates) in enumerate(pairwise(rows[1:])):
            is_first_pair = rates[:2] in (["0", "0"], ["0", "1"]) and len(rates) == len(times) + 2
            if is_first_pair and len(times) >= 2 and all(map(is_cell_number, times)):
                return start, delimiter
    return None


def _data_lines(lines: list[str], most: int | None = None) -> list[tuple[int, str]]:
    return list(islice((one for one in filled_lines(lines) if not is_comment(one[1])), most))


def _rows(lines: list[tuple[int, str]], delimiter: str) -> list[Row]:
    if delimiter.isspace():
        return [Row(number, line.replace('"', "").split()) for number, line in lines]
    return [
        Row(number, split_cells(line.rstrip(f"{delimiter} "), delimiter)) for number, line in lines
    ]
