"""Spectra by strength and mutation rate, and their integral over a distribution of effects."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from dtwf_hpc.arrays import Floats
from dtwf_hpc.effects.chains import FLOOR, Chains
from dtwf_hpc.effects.laws import Distribution, Point
from dtwf_hpc.effects.splines import LogSpline
from dtwf_hpc.numerics.forecast import FLOAT_BYTES, Forecast
from dtwf_hpc.numerics.steps import Memo, SoloStep, StopCheck, Sweep, all_parts

# The relative accuracy of an integral, at each count.
TOLERANCE = 1e-6
# Two splines may share part of their error, so this multiple of their difference stands for it.
_CAUTION = 8.0
# Between a new table's strengths, in `Chains.position`. It is enough for most broad laws.
_SPACING = 0.25
_FEWEST_CELLS = 10
_MOST_ROUNDS = 12
# Spectra are smooth in the count, so this many counts show the error of all.
_GAUGED_COUNTS = 400
# Columns interpolated at once. A table with no more than this keeps its values at a rule's nodes.
_COLUMNS_AT_ONCE = 30_000
_KEPT_RULES = 16


@dataclass(frozen=True, eq=False)
class Table:
    """``values[i, j]`` is the `Chains.spectrum` at ``strengths[i]`` and ``rates[j]``."""

    chains: Chains
    strengths: Floats
    rates: Floats
    values: Floats

    def integral(self, distribution: Distribution) -> Floats:
        """The mean spectrum over the distribution, by rate and count."""
        total = np.zeros(self.values[0].size)
        for strengths, weights in (part.rule() for part in distribution):
            if len(total) <= _COLUMNS_AT_ONCE:
                total += weights @ self._kept_values(strengths.tobytes())
                continue
            for start in range(0, len(total), _COLUMNS_AT_ONCE):
                columns = slice(start, start + _COLUMNS_AT_ONCE)
                spline = LogSpline(self._positions, self._scaled(columns), FLOOR)
                total[columns] += weights @ spline(self._within(strengths))
        return total.reshape(self.values[0].shape) * self._units[:, None]

    def gauge(self, distribution: Distribution) -> tuple[float, Floats]:
        """The integral's largest relative error, and the strengths that would lower it most.

        The error is estimated from splines of two degrees. No strengths are given once it is
        within the tolerance.
        """
        strengths, weights = map(
            np.concatenate, zip(*(p.rule() for p in distribution), strict=True)
        )
        positions, values = self._within(strengths), self._scaled(self._gauged_columns())
        fine = LogSpline(self._positions, values, FLOOR)(positions)
        crude = LogSpline(self._positions, values, FLOOR, lower_degree=True)(positions)
        errors = _CAUTION * weights[:, None] * (fine - crude) / (weights @ fine + FLOOR / TOLERANCE)
        total = np.abs(errors.sum(axis=0))
        if total.max() <= TOLERANCE:
            return float(total.max()), np.zeros(0)
        cells = np.searchsorted(self._positions[1:-1], positions)
        by_cell = np.zeros((len(self.strengths) - 1, errors.shape[1]))
        np.add.at(by_cell, cells, errors)
        blame = np.abs(by_cell[:, total > TOLERANCE]).max(axis=1)
        wanted = self.chains.strength((self._positions[1:] + self._positions[:-1]) / 2)
        for part in distribution:
            if isinstance(part.law, Point) and part.law.strength not in self.strengths:
                wanted[np.searchsorted(self.strengths[1:-1], part.law.strength)] = part.law.strength
        return float(total.max()), wanted[
            blame >= min(blame.max(), max(blame.max() / 10, TOLERANCE))
        ]

    @cached_property
    def _positions(self) -> Floats:
        return self.chains.position(self.strengths)

    @property
    def _units(self) -> Floats:
        """Chances over their rate are on the scale of branch lengths, and share their floor."""
        return np.where(self.rates > 0, self.rates, 1.0)

    def _within(self, strengths: Floats) -> Floats:
        """Positions. A rule lists 0 and 1 even where they are beyond its range, with no weight."""
        return self.chains.position(strengths).clip(self._positions[0], self._positions[-1])

    def _scaled(self, columns: slice | np.ndarray) -> Floats:
        units = np.repeat(self._units, self.values.shape[2])
        return np.asarray(self.values.reshape(len(self.strengths), -1)[:, columns] / units[columns])

    def _gauged_columns(self) -> np.ndarray:
        width = self.values.shape[2]
        low = np.geomspace(1, width, _GAUGED_COUNTS // 2).astype(int)
        counts = np.unique(np.r_[low - 1, width - low, np.linspace(0, width - 1, 200).astype(int)])
        return np.ravel(width * np.arange(len(self.rates))[:, None] + counts)

    @cached_property
    def _kept_values(self) -> Callable[[bytes], Floats]:
        spline = LogSpline(self._positions, self._scaled(slice(None)), FLOOR)
        return lru_cache(_KEPT_RULES)(lambda nodes: spline(self._within(np.frombuffer(nodes))))


def first_strengths(chains: Chains, weakest: float = 0.0, strongest: float = 1.0) -> Floats:
    """Even in position, with one more in each end cell, where a spline is weakest."""
    start, end = chains.position(weakest), chains.position(strongest)
    cells = max(math.ceil((end - start) / _SPACING), _FEWEST_CELLS)
    steps = np.r_[0.4, 1:cells, cells - 0.4]
    inner = chains.strength(start + (end - start) * steps / cells)
    return np.concatenate(([weakest], inner, [strongest]))


def forecast_table(chains: Chains, strengths: Floats, rates: Floats) -> Forecast:
    each = [chains.forecast(strength, rates[-1]) for strength in strengths]
    count = len(strengths) * len(rates)
    mean = sum(one.seconds for one in each) / len(each)
    stored = FLOAT_BYTES * count * (chains.max_count + 2)
    interpolated = 4 * FLOAT_BYTES * 500 * min(len(rates) * chains.max_count, _COLUMNS_AT_ONCE)
    return Forecast(
        shared=((1, mean * count, count),),
        rank_bytes=3 * stored + interpolated,
        worker_bytes=max(one.rank_bytes + one.spread_bytes for one in each),
        checkpoint_bytes=stored,
    )


def tabulate(memo: Memo, chains: Chains, strengths: Floats, rates: Floats) -> Sweep[Table]:
    """Run one chain for each strength and rate. The ranks share them."""
    points = [(float(strength), float(rate)) for strength in strengths for rate in rates]
    seconds = np.repeat([chains.forecast(one, rates[-1]).seconds for one in strengths], len(rates))

    def compute(part: int, check_stop: StopCheck) -> Floats:
        return chains.spectrum(*points[part], check_stop)

    rows = yield from all_parts(memo, "table over s", seconds.tolist(), compute)
    return Table(chains, strengths, rates, np.reshape(rows, (len(strengths), len(rates), -1)))


def refined(memo: Memo, table: Table, distribution: Distribution) -> Sweep[tuple[Table, float]]:
    """The table with the further chains that this distribution needs, and the integral's error."""
    for number in range(_MOST_ROUNDS + 1):
        done = memo.setdefault(f"round {number}", {})
        if "error" not in done:
            done["error"], done["wanted"] = yield _gauge_step(table, distribution)
        if not len(done["wanted"]) or number == _MOST_ROUNDS:
            break
        more = yield from tabulate(
            done.setdefault("chains", {}), table.chains, done["wanted"], table.rates
        )
        table = _joined((table, more))
    return table, float(done["error"])


def _gauge_step(table: Table, distribution: Distribution) -> SoloStep:
    return SoloStep(label="accuracy", seconds=0.05, compute=lambda _: table.gauge(distribution))


def _joined(tables: Sequence[Table]) -> Table:
    strengths, rows = np.unique(np.concatenate([t.strengths for t in tables]), return_index=True)
    values = np.concatenate([table.values for table in tables])[rows]
    return Table(tables[0].chains, strengths, tables[0].rates, values)
