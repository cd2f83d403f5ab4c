"""The ``.final.txt`` of MSMC and MSMC2, which is scaled by the mutation rate u.

A row holds from left_time_boundary / u generations, with Ne = 1 / (2 u lambda) diploids, as in
popSizeStepPlot of plot_utils.py in stschiff/msmc-tools.
"""

import re

from dtwf_hpc.demography.history import Demography
from dtwf_hpc.demography.readers.model_file import ModelFile
from dtwf_hpc.demography.readers.series import choose_series
from dtwf_hpc.demography.readers.steps import Step
from dtwf_hpc.demography.readers.tools.columns import find_columns, key, records
from dtwf_hpc.demography.readers.tools.estimates import check_options, history_of, unused_units
from dtwf_hpc.errors import InputError

_TIMES = ("left_time_boundary", "right_time_boundary")
# lambda_01 is the rate between two populations, which is no population's size.
_RATE_WITHIN = re.compile(r"lambda(?:_?(\d)\1)?")


def recognises(lines: list[str]) -> bool:
    return find_columns(lines, *_TIMES) is not None


def read(file: ModelFile) -> Demography:
    check_options(file, "MSMC")
    columns = _rate_columns(file.lines)
    mutation_rate = file.mutation_rate("MSMC", several=len(columns) > 1)
    population = choose_series(columns, _population(file.options.deme), "populations")
    rows, numbers = records(file.lines, *_TIMES, columns[population])
    steps = [
        Step(
            numbers.value(left, line) / mutation_rate,
            line,
            1 / mutation_rate / numbers.estimate(rate, line),
        )
        for line, (left, _, rate) in rows
    ]
    notes = [
        f"Read as MSMC's output, at a mutation rate u of {mutation_rate:g}: generations are "
        f"left_time_boundary / u, and genomes are 1 / (u {columns[population]}).",
        *unused_units(file, "--generation-time"),
    ]
    if len(columns) > 1:
        notes.append(f"Population {population} was read alone, from the rate within it.")
    if "inf" not in rows[-1].cells[1].lower():
        notes.append("The last row doesn't end at inf, so the file may have been cut short.")
    return history_of(file, steps, notes)


def _rate_columns(lines: list[str]) -> dict[str, str]:
    """The column of each population, by the population's number."""
    layout = find_columns(lines, *_TIMES)
    matches = (_RATE_WITHIN.fullmatch(key(name)) for name in (layout.names if layout else []))
    if columns := {match[1] or "0": match[0] for match in matches if match}:
        return columns
    raise InputError(
        "MSMC's output has no column lambda or lambda_00, the rate within a population. "
        "Give the .final.txt of a run on one population."
    )


def _population(deme: str | None) -> str | None:
    """A population may also be named by its column."""
    match = _RATE_WITHIN.fullmatch(key(deme or ""))
    return (match[1] or "0") if match else deme
