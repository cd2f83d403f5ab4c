"""Stairway Plot 2's ``.final.summary``: the median of its estimates, with two rows for each step.

The tool writes Ne = theta / (4 u) diploids and mutation_per_site = u x generations
(Stairway_output_summary_plot2.java in xiaoming-liu/stairway-plot-v2). So the file gives the
mutation rate u away, and its years are not needed.
"""

from dtwf_hpc.demography.history import Demography
from dtwf_hpc.demography.readers.model_file import ModelFile
from dtwf_hpc.demography.readers.steps import Step
from dtwf_hpc.demography.readers.tools.columns import find_columns, records
from dtwf_hpc.demography.readers.tools.estimates import (
    DIPLOID,
    check_options,
    history_of,
    unused_units,
)
from dtwf_hpc.errors import InputError

_COLUMNS = ("mutation_per_site", "theta_per_site_median", "ne_median")
# In place of time 0, which its logarithmic axis can't show, the tool writes 1e-100 or less.
_PRESENT = 1e-99


def recognises(lines: list[str]) -> bool:
    return find_columns(lines, *_COLUMNS) is not None


def read(file: ModelFile) -> Demography:
    check_options(file, "Stairway Plot")
    file.options.refuse_deme_options("Stairway Plot's output")
    rows, numbers = records(file.lines, *_COLUMNS)
    first = rows[0]
    theta, diploids = (numbers.estimate(cell, first.line) for cell in first.cells[1:])
    if not (own_rate := theta / (4 * diploids)) > 0:
        raise InputError(
            f"Line {first.line}: The row has no estimate. Check that the tool finished."
        )
    rate = file.options.mutation_rate or own_rate
    steps = []
    for line, (mutations, _, size) in rows:
        time = numbers.value(mutations, line)
        genomes = DIPLOID * numbers.estimate(size, line) * (own_rate / rate)
        steps.append(Step(0 if abs(time) < _PRESENT else time / rate, line, genomes))
    notes = [
        "Read as Stairway Plot's output: Ne_median counts diploids, and was doubled. Generations "
        f"are mutation_per_site / u, where the file's theta / (4 Ne) gives u = {own_rate:g}.",
        *unused_units(file, "--generation-time"),
    ]
    if f"{rate:g}" != f"{own_rate:g}":
        notes.append(f"Times and sizes were then rescaled to the given mutation rate, {rate:g}.")
    return history_of(file, steps, notes)
