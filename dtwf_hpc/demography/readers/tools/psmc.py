"""PSMC's output: rounds of a fit, each with ``TR theta rho`` and lines ``RS k t lambda ...``.

With u mutations per site and s sites in a bin, N0 = theta / (4 u s). An interval holds from
2 N0 t generations, with Ne = N0 lambda diploids (Appendix I of the README in lh3/psmc).
"""

import re
from dataclasses import dataclass, field

from dtwf_hpc.demography.history import Demography
from dtwf_hpc.demography.readers.model_file import ModelFile
from dtwf_hpc.demography.readers.series import choose_series
from dtwf_hpc.demography.readers.steps import Step
from dtwf_hpc.demography.readers.tools.columns import Numbers, Record
from dtwf_hpc.demography.readers.tools.estimates import (
    DIPLOID,
    check_options,
    history_of,
    unused_units,
)
from dtwf_hpc.errors import InputError
from dtwf_hpc.text.tables import DELIMITERS, split_cells

# The default of fq2psmcfa. The output doesn't record it.
_SITES_IN_BIN = 100
_TAG = re.compile(r'\s*"?(RD|TR|DT|RS|PA|//)"?([\s,;|]|$)', re.IGNORECASE)
# The numbers that are read from each kind of line.
_FIELDS = {"RD": 1, "TR": 1, "DT": 1, "RS": 3}


@dataclass
class _Round:
    """The lines of one round, by their tag."""

    lines: dict[str, list[Record]] = field(default_factory=dict)
    is_finished: bool = False

    @property
    def number(self) -> str:
        return self.lines["RD"][0].cells[0] if "RD" in self.lines else "?"


def recognises(lines: list[str]) -> bool:
    return {"TR", "RS"} <= {match[1].upper() for match in map(_TAG.match, lines) if match}


def read(file: ModelFile) -> Demography:
    check_options(file, "PSMC")
    runs = {str(number): rounds for number, rounds in enumerate(_runs(file.lines), start=1)}
    mutation_rate = file.mutation_rate("PSMC", several=len(runs) > 1)
    run = choose_series(runs, file.options.deme, "runs")
    last = _last_finished(runs[run])
    notes = [
        f"Read as PSMC's output, from round {last.number}"
        f"{f' of run {run}' if len(runs) > 1 else ''}, at a mutation rate of {mutation_rate:g}.",
        f"Bins were taken to hold {_SITES_IN_BIN} sites, which the file doesn't record. For bins "
        f"of s sites, multiply the mutation rate by s / {_SITES_IN_BIN}.",
        *unused_units(file, "--generation-time"),
    ]
    if last is not runs[run][-1]:
        notes.append("The file ends within a later round, which was left out.")
    return history_of(file, _steps(last, mutation_rate), notes)


def _steps(fit: _Round, mutation_rate: float) -> list[Step]:
    cells = (cell for rows in fit.lines.values() for row in rows for cell in row.cells)
    numbers = Numbers(cells, "\t")
    theta, delay = (
        numbers.value(rows[0].cells[0], rows[0].line) if rows else 0
        for rows in (fit.lines["TR"], fit.lines.get("DT"))
    )
    if theta <= 0:
        raise InputError(f"Line {fit.lines['TR'][0].line}: theta isn't positive. Check the run.")
    genomes = DIPLOID * theta / (4 * mutation_rate * _SITES_IN_BIN)
    # The divergence model (psmc -T) puts every interval back by DT.
    return [
        Step(
            genomes * (numbers.value(time, line) + max(delay, 0)),
            line,
            genomes * numbers.estimate(size, line),
        )
        for line, (_, time, size) in fit.lines["RS"]
    ]


def _runs(lines: list[str]) -> list[list[_Round]]:
    """The rounds of each run. Bootstrap runs are often joined into one file."""
    runs: list[list[_Round]] = [[]]
    for number, line in enumerate(lines, start=1):
        if not (match := _TAG.match(line)):
            continue
        tag = match[1].upper()
        if tag not in _FIELDS:
            if runs[-1]:
                runs[-1][-1].is_finished = True
            continue
        record = _record(number, line, tag, match[2])
        if tag == "RD" and runs[-1] and record.cells[0] in ("0", runs[-1][0].number):
            runs.append([])
        if tag == "RD" or not runs[-1] or runs[-1][-1].is_finished:
            runs[-1].append(_Round())
        runs[-1][-1].lines.setdefault(tag, []).append(record)
    return runs


def _record(number: int, line: str, tag: str, separator: str) -> Record:
    is_spaced = separator.isspace() or separator not in DELIMITERS
    cells = line.replace('"', "").split() if is_spaced else split_cells(line, separator)
    # A line that was cut short gets empty cells, which only matter if its round is the one read.
    return Record(number, (*cells[1:], "", "", "")[: _FIELDS[tag]])


def _last_finished(rounds: list[_Round]) -> _Round:
    for fit in reversed(rounds):
        if fit.is_finished and fit.number != "0" and {"TR", "RS"} <= fit.lines.keys():
            return fit
    raise InputError(
        "PSMC's output has no finished round after round 0, which holds only its starting values. "
        "Check that the run ended, and that the file's last line is //."
    )
