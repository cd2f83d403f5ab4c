"""The exact chains that the classes share, and each class's log-likelihood at them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from dtwf_hpc.arrays import Floats, Integers
from dtwf_hpc.effects.chains import FLOOR, Chains
from dtwf_hpc.effects.profiles import Node
from dtwf_hpc.inference.counts import CountMap
from dtwf_hpc.numerics.steps import StopCheck
from dtwf_hpc.observed.spectrum import ObservedSpectrum

# The first spacings, in `Chains.position` and in `Chains.rate_position`.
_STRENGTH_SPACING = 0.42
_RATE_SPACING = 0.25
_FEWEST_CELLS = 10
# Rates in one interpolation, and how many of them lie above the class's. Few do, because at higher
# rates a low count is best explained by a recent fixation, which puts a kink in its logarithm.
_STENCIL, _ABOVE = 7, 2
# Spacings of rates, each half the one before, that a class tries before it takes its own rate.
_MOST_RATE_LEVELS = 2
# The last rate's effect can vanish by chance, so this share of the one before also counts as error.
_EARLIER_SHARE = 0.25
_SMALLEST = 1e-300

# A place on the axis of strengths, and a mutation rate.
Point: TypeAlias = tuple[float, float]


class ChainsNeeded(Exception):
    """A class can't go on until the chains at the ``shared`` points, or at its ``own``, are run."""

    def __init__(self, shared: list[Point], own: list[Point]) -> None:
        self.shared, self.own = shared, own


@dataclass(frozen=True, eq=False)
class Lattice:
    """A class's log-likelihood is the sum of O(a) log(E(a) / E), with E the sum over the counts
    in use. With a ``factor`` it is Poisson's instead: the sum of O(a) log(f E(a)), less f E.

    Attributes:
        rates: Each class's mutation rate, or 0 for infinitely many sites.
    """

    chains: Chains
    data: ObservedSpectrum
    rates: Floats
    factor: float | None
    has_every_count: bool  # Then a site's chances add up to 1, though the chains stop short of n.

    @cached_property
    def cells(self) -> int:
        length = self.chains.position(1.0) - self.chains.position(0.0)
        return max(math.ceil(length / _STRENGTH_SPACING), _FEWEST_CELLS)

    def strength(self, place: Floats | float) -> Floats:
        ends = [self.chains.position(0.0), self.chains.position(1.0)]
        return self.chains.strength(np.interp(place, [0, self.cells], ends))

    def first_points(self) -> list[Point]:
        rates = sorted({one for rate in self._distinct for one in self._stencil(rate, 0)})
        return [(float(place), rate) for place in range(self.cells + 1) for rate in rates]

    def row(self, point: Point, check_stop: StopCheck) -> Floats:
        """Run one chain: log E(a) at the counts that have sites, and then E."""
        spectrum = self.chains.spectrum(float(self.strength(point[0])), point[1], check_stop)
        expected = self._count_map(spectrum[self._count_map.needed])
        logs = np.log(np.maximum(expected[self.data.counts.searchsorted(self._seen)], _SMALLEST))
        return np.append(logs, 1.0 if self.has_every_count else expected.sum())

    def nodes(self, rows: dict[Point, Floats], index: int, levels: dict[float, int]) -> list[Node]:
        """Those of class ``index``, at each place with that place's level of rates."""
        rate, found = float(self.rates[index]), dict[float, Node]()
        stencils = {level: self._stencil(rate, level) for level in set(levels.values())}
        users: dict[tuple[float, ...], list[float]] = {}
        for place, level in levels.items():
            stencil = (rate,) if (place, rate) in rows else stencils[level]
            users.setdefault(stencil, []).append(place)
        points = [(place, one) for rates in users for place in users[rates] for one in rates]
        if missing := [point for point in points if point not in rows]:
            raise ChainsNeeded(missing, [(place, rate) for place in dict(missing)])
        for stencil, places in users.items():
            chosen = [rows[place, one] for place in places for one in stencil]
            found |= dict(zip(places, self._across_rates(index, stencil, chosen), strict=True))
        return [found[place] for place in levels]

    def _across_rates(
        self, index: int, stencil: tuple[float, ...], rows: list[Floats]
    ) -> list[Node]:
        entries = slice(*self.data.entry_class.searchsorted((index, index + 1)))
        sites, columns = self.data.entry_sites[entries], self._columns[entries]
        rates, rate = np.array(stencil), self.rates[index]
        wanted = np.append(columns, -1)
        picked = np.array([row[wanted] for row in rows]).reshape(-1, len(rates), len(wanted))
        logs, totals = picked[..., :-1], np.maximum(picked[..., -1], _SMALLEST)
        if self.factor is None:
            values = logs @ sites - sites.sum() * np.log(totals)
        else:
            values = (logs + math.log(self.factor)) @ sites - self.factor * totals
        floors = np.log(FLOOR * np.where(rates > 0, rates, 1))
        is_sure = (logs.min(axis=2) >= floors).all(axis=1)
        if len(rates) == 1:
            return [
                Node(v, 0.0 if s else math.inf, True)
                for v, s in zip(values[:, 0], is_sure, strict=True)
            ]
        # Each site that carries the allele brings a factor of u, which is taken out.
        power = sites[self._seen[columns] > 0].sum()
        if self.factor is None and not self.data.has_count_zero:
            power = 0.0
        values += power * np.log(rate / rates)
        offsets = self.chains.rate_position(rates) - self.chains.rate_position(rate)
        nearest = np.argsort(np.abs(offsets))
        fine, crude, cruder, rough = (
            values[:, used] @ _rate_weights(offsets[used])
            for used in (nearest, nearest[:-1], nearest[:-2], nearest[:2])
        )
        errors = np.maximum(np.abs(fine - crude), _EARLIER_SHARE * np.abs(crude - cruder))
        errors[~is_sure] = math.inf
        best = np.where(errors < 1, fine, rough)
        return [Node(value, error, False) for value, error in zip(best, errors, strict=True)]

    def _stencil(self, rate: float, level: int) -> tuple[float, ...]:
        """The lattice's rates around a class's, or its own if the classes have few."""
        if level >= _MOST_RATE_LEVELS or len(self._distinct) <= len(self._rate_levels[0]):
            return (float(rate),)
        rates = self._rate_levels[level]
        stop = min(max(int(rates.searchsorted(rate)) + _ABOVE, _STENCIL), len(rates))
        return tuple(rates[stop - _STENCIL : stop].tolist())

    @cached_property
    def _rate_levels(self) -> list[Floats]:
        """Each level's rates, with half the spacing of the level before."""
        lowest, highest = self._distinct[[0, -1]]
        start, end = self.chains.rate_position(self._distinct[[0, -1]])
        cells = max(math.ceil((end - start) / _RATE_SPACING), _STENCIL - 1)
        finest = self.chains.rate(np.linspace(start, end, (cells << _MOST_RATE_LEVELS - 1) + 1))
        finest[[0, -1]] = lowest, highest
        return [finest[:: 1 << level] for level in reversed(range(_MOST_RATE_LEVELS))]

    @cached_property
    def _distinct(self) -> Floats:
        return np.unique(self.rates[self.data.entry_class])

    @cached_property
    def _count_map(self) -> CountMap:
        return CountMap(self.data)

    @cached_property
    def _seen(self) -> Integers:
        return np.unique(self.data.entry_count)

    @cached_property
    def _columns(self) -> Integers:
        """Each entry's place in a row."""
        return self._seen.searchsorted(self.data.entry_count)


def _rate_weights(offsets: Floats) -> Floats:
    """Weights that take values at these offsets in `Chains.rate_position` to the offset 0.

    They are exact for a polynomial in the offset plus a multiple of its exponential. That term is
    linear in u, like the logarithm of the chance that no mutation reaches the sample.

    >>> offsets = np.array([-0.5, 0.25, 0.5])
    >>> round(float(_rate_weights(offsets) @ (2 + offsets + 3 * np.exp(offsets))), 9)
    5.0
    """
    basis = offsets ** np.arange(len(offsets))[:, None]
    basis[-1] = np.expm1(offsets)
    return np.linalg.solve(basis, np.eye(len(offsets))[0])
