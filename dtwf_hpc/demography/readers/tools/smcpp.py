"""The CSV of ``smc++ plot -c``: y is diploid Ne, and x is generations or, with ``-g``, years.

SMC++ computes with a size that is constant in pieces. A series of type ``path`` gives each piece's
size at the piece's *old* end, and one of type ``step`` at its recent end (plot_psfs in plotting.py
and to_msp in model.py of popgenmethods/smcpp).
"""

from collections import Counter
from typing import NamedTuple

from dtwf_hpc.demography.history import Demography
from dtwf_hpc.demography.readers.model_file import ModelFile
from dtwf_hpc.demography.readers.series import choose_series
from dtwf_hpc.demography.readers.steps import Step
from dtwf_hpc.demography.readers.tools.columns import find_columns, records
from dtwf_hpc.demography.readers.tools.estimates import (
    DIPLOID,
    check_options,
    history_of,
    unused_units,
)
from dtwf_hpc.errors import InputError
from dtwf_hpc.text.messages import excerpt

_COLUMNS = ("label", "x", "y", "plot_type", "plot_num")


class _Series(NamedTuple):
    """The ``points`` have x for their time and genomes for their size."""

    plot_type: str
    points: list[Step]


def recognises(lines: list[str]) -> bool:
    return find_columns(lines, *_COLUMNS) is not None


def read(file: ModelFile) -> Demography:
    check_options(file, "SMC++")
    series = _series(file.lines)
    if (generation_time := file.options.generation_time) is None:
        raise file.needs_converting(
            "SMC++'s output doesn't say whether x counts generations or years.",
            "--generation-time G",
            "G as you gave it to smc++ plot -g, or 1 if x counts generations",
            several=len(series) > 1,
        )
    name = choose_series(series, file.options.deme, "series")
    unit = "generations" if generation_time == 1 else f"years, {generation_time:g} to a generation"
    notes = [
        f"Read as SMC++'s output, series {excerpt(name)}: x counts {unit}; y counts diploids, "
        "and was doubled.",
        *unused_units(file, "--mutation-rate"),
    ]
    steps = _steps(series[name])
    if series[name].plot_type == "path":
        notes.append("As in SMC++'s model, each size holds from the previous row's x to its own.")
        if (first := series[name].points[0].time) > 0:
            notes.append(f"The series starts at x = {first:,.7g}; its first size holds from 0.")
    if parent := _parent(series, name):
        split = series[name].points[-1].time
        steps += _older_than(split, _steps(series[parent]))
        notes.append(
            f"The series stops at x = {split:,.7g}, as one does at a split. "
            f"Older sizes are those of {excerpt(parent)}."
        )
    steps = [step._replace(time=step.time / generation_time) for step in steps]
    return history_of(file, steps, notes)


def _series(lines: list[str]) -> dict[str, _Series]:
    """Each series by its label, or by label:plot_num where the label doesn't tell it apart."""
    rows, numbers = records(lines, *_COLUMNS)
    found: dict[tuple[str, str], _Series] = {}
    for line, (label, x, y, plot_type, plot_number) in rows:
        if plot_type.lower() not in ("path", "step"):
            raise InputError(
                f"Line {line}: The plot_type is '{excerpt(plot_type)}', not path or step. "
                "Use the file as SMC++ wrote it."
            )
        point = Step(numbers.value(x, line), line, DIPLOID * numbers.estimate(y, line))
        found.setdefault((label, plot_number), _Series(plot_type.lower(), [])).points.append(point)
    uses = Counter(label for label, _ in found)
    return {
        label if label and uses[label] == 1 else f"{label}:{number}".lstrip(":"): one
        for (label, number), one in found.items()
    }


def _steps(series: _Series) -> list[Step]:
    if series.plot_type == "step":
        return list(series.points)
    starts = [0, *(point.time for point in series.points)]
    points = [*series.points, series.points[-1]]
    return [point._replace(time=start) for start, point in zip(starts, points, strict=True)]


def _parent(series: dict[str, _Series], name: str) -> str | None:
    """The series that this one split from, if it has the marks of ``smc++ split``.

    SMC++ writes the second population just after the first, cuts it off at the split, and repeats
    its last size there. Series that were not cut have equally many rows.
    """
    names = list(series)
    before = names[max(names.index(name) - 1, 0)]
    own, other = series[name].points, series[before].points
    is_cut = 2 <= len(own) < len(other) and own[-1].time < other[-1].time
    has_own_label = name.partition(":")[0] != before.partition(":")[0]
    are_paths = series[name].plot_type == series[before].plot_type == "path"
    is_split = is_cut and has_own_label and are_paths and own[-1].size == own[-2].size
    return before if is_split else None


def _older_than(time: float, steps: list[Step]) -> list[Step]:
    """Steps at or before ``time`` all move to it, where the last of them counts."""
    return [step._replace(time=max(step.time, time)) for step in steps]
