"""A generation with Poisson family sizes, which is what makes the paper's recursions separate.

A *family* is one parent's children. Give each of N parents Poisson(rate) of them. Conditioned on m
children in all, that is the Wright-Fisher model, whatever the rate. So (docs/methods.md)

    p_{m,j} = Bin(j; N, 1 - exp(-rate)) q(m | j) / Pois(m; N rate),

where q(m | j) is the chance that j families, none of them empty, hold m children. A rate near
m / N keeps every factor a sizeable chance. A *tile* is a few hundred consecutive rows j of q.
"""

import math
import weakref
from functools import lru_cache, partial

import numpy as np

from dtwf_hpc.arrays import Floats, Integers
from dtwf_hpc.methods.ancestry.costs import TILE_ROWS
from dtwf_hpc.methods.ancestry.family_kernels import convolve, fill_tile
from dtwf_hpc.numerics.masses import binomial_masses, poisson_masses
from dtwf_hpc.numerics.ranges import overlap, within
from dtwf_hpc.numerics.steps import StopCheck
from dtwf_hpc.numerics.tails import reach, trimmed

# Any tilt gives a valid Chernoff bound. These come within 1% of the best one.
_TILTS = np.geomspace(1e-4, 40, 64)


def tiles_of(parents: range, height: int = TILE_ROWS) -> list[range]:
    """Cut at multiples of the tile height, which have cheap first rows."""
    starts = range(parents.start - parents.start % height, parents.stop, height)
    return [overlap(range(start, start + height), parents) for start in starts if parents]


def _log_expm1(x: Floats) -> Floats:
    return x + np.log(-np.expm1(-x))


class Families:
    """The three factors of p_{m,j}, for about ``lineages`` children of ``size`` parents.

    Chances under ``tail`` are dropped.
    """

    def __init__(self, lineages: float, size: int, tail: float) -> None:
        self.size, self.rate, self._mean, self._tail = size, lineages / size, lineages, tail
        # An error in one family's distribution recurs in every family.
        family_tail = tail / lineages
        margin = reach(self.rate, family_tail * min(self.rate, 1))
        first = max(int(self.rate - margin), 1)
        masses = np.empty(int(self.rate + margin) + 2 - first)
        poisson_masses(first, self.rate, masses)
        masses /= masses.sum()
        self._family = trimmed(first, masses, family_tail)
        self._tile_family = trimmed(first, masses, tail / TILE_ROWS)
        untilted = _log_expm1(np.array(self.rate))
        self._upward = _log_expm1(self.rate * np.exp(_TILTS)) - untilted
        self._downward = untilted - _log_expm1(self.rate * np.exp(-_TILTS))
        self._exponent = -math.log(tail)
        # A strong reference would be a cycle, and keep past generations' rows in memory.
        self._row = lru_cache(maxsize=128)(partial(Families._convolved_row, weakref.proxy(self)))

    def parent_chances(self, parents: range) -> Floats:
        """Bin(j; N, 1 - exp(-rate)): that j parents have children."""
        chances = np.empty(len(parents))
        childless = math.exp(-self.rate)
        binomial_masses(parents.start, self.size, -math.expm1(-self.rate), childless, chances)
        return chances

    def child_chances(self, children: range) -> Floats:
        """Pois(m; N rate): that there are m children in all."""
        chances = np.empty(len(children))
        poisson_masses(children.start, self._mean, chances)
        return chances

    def parents_of(self, children: range) -> range:
        """The j outside which q(a | j) is under the tail for all these a (Chernoff's bound)."""
        fewest, most = self.parent_bounds(np.array(children.start), np.array(children[-1]))
        return range(int(fewest), int(most) + 1)

    def parent_bounds(self, first: Integers, last: Integers) -> tuple[Integers, Integers]:
        """The ends of ``parents_of``, for many runs of children at once."""
        fewest = ((_TILTS * first[..., None] - self._exponent) / self._upward).max(axis=-1)
        most = ((_TILTS * last[..., None] + self._exponent) / self._downward).min(axis=-1)
        return np.maximum(fewest, 1).astype(int), np.minimum(most + 1, last).astype(int)

    def children_of(self, parents: range) -> range:
        """The a outside which q(a | j) is under the tail for all these j."""
        fewest = ((self._downward * parents.start - self._exponent) / _TILTS).max()
        most = ((self._upward * parents[-1] + self._exponent) / _TILTS).min()
        return range(max(int(fewest), parents.start), int(most) + 2)

    def tile(self, parents: range, children: range) -> tuple[range, Floats]:
        """Those of the ``children`` that the ``parents`` reach, and q(a | j) at [j, a] for them."""
        children = overlap(self.children_of(parents), children)
        tile = np.empty((len(parents), len(children)))
        row_first, row = self._row(parents.start)
        family_first, family = self._tile_family
        fill_tile(row, row_first, family, family_first, self._tail, children.start, tile)
        return children, tile

    def weighted_sums(
        self, parents: range, children: range, weights: Floats, check_stop: StopCheck
    ) -> Floats:
        """sum_a q(a | j) weights(a), without making every row of q.

        q(. | j + i) is q(. | j) convolved with q(. | i). So the weights are slid along one row j
        in every few hundred, and the short rows q(. | i) finish the sums.
        """
        height = TILE_ROWS >> int(self.rate).bit_length() or 1
        shifts, short_rows = self.tile(range(height), range(children.stop))
        sums = np.zeros(len(parents))
        padded = np.pad(weights, shifts[-1])
        reached = range(children.start - shifts[-1], children.stop)
        for rows in tiles_of(parents, height):
            if not overlap(self.children_of(rows), children):
                continue
            skipped = rows.start % height
            first, row = self._row(rows.start - skipped)
            if totals := overlap(held := range(first, first + len(row)), reached):
                slid = padded[within(range(totals.start, totals.stop + shifts[-1]), reached)]
                shifted = np.correlate(slid, row[within(totals, held)])
                sums[within(rows, parents)] = short_rows[skipped : skipped + len(rows)] @ shifted
            check_stop()
        return sums

    def _convolved_row(self, parents: int) -> tuple[int, Floats]:
        """q(. | parents) and its first total, from two shorter rows: any takes log2 steps."""
        if parents == 0:
            return 0, np.ones(1)
        if parents == 1:
            return self._family
        lowest_bit = parents & -parents
        part = lowest_bit if lowest_bit < parents else parents // 2
        (first, values), (offset, taps) = self._row(parents - part), self._row(part)
        # Rows that are convolved again are cut finer, since doubling also doubles what was cut.
        shift, row = convolve(values, taps, self._tail * min(parents / self._mean, 1))
        return first + offset + shift, row
