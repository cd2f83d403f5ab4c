"""One generation of the band method, as two banded matrix products.

With g(a, b) = C(a + b, a) E[gamma_{a,b}] and the factors of `Families`, the paper's equation 9 is

    h(j, k)   = Bin(j + k; N, 1 - exp(-rate)) g_{t+1}(j, k)
    g_t(a, b) = (a + b) [a = 1] + sum_{j,k} q(a | j) h(j, k) q(b | k) / Pois(a + b; N rate).

Row a - 1 of the state holds g(a, m - a) for each level m of the generation's window. The rows are
computed in *slabs*: several hundred rows that share the work of making each tile of q.
"""

import math
from dataclasses import dataclass

import numpy as np

from dtwf_hpc.arrays import Floats
from dtwf_hpc.methods.ancestry.costs import TILE_ROWS
from dtwf_hpc.methods.ancestry.families import Families, tiles_of
from dtwf_hpc.methods.band import costs as band_costs
from dtwf_hpc.methods.band.costs import SLAB_ROWS
from dtwf_hpc.methods.band.registers import STRIP
from dtwf_hpc.methods.band.strip_kernels import add_tile_product, levels_to_strips, strips_to_levels
from dtwf_hpc.methods.band.strips import Strips
from dtwf_hpc.numerics.ranges import overlap, pieces, within
from dtwf_hpc.numerics.steps import Block, RowStep, StopCheck

# 4 MB. A larger tile has left the cache by the time that it is used.
_LARGEST_CACHED_TILE = 1 << 19


def band_rows(window: range, max_count: int) -> int:
    """The counts a that the state holds for this window."""
    return min(max_count, window[-1] - 1)


def _counts_of(rows: range) -> range:
    return range(rows.start + 1, rows.stop + 1)


@dataclass(frozen=True)
class BandGeneration:
    """g_t on the levels of ``window``, from g_{t+1} on those of ``parent_window``."""

    families: Families
    window: range
    parent_window: range
    max_count: int

    def step(self, label: str, *, gathered: bool) -> RowStep:
        rows = band_rows(self.window, self.max_count)
        shape = self.window[-1], len(self.window), len(self.parent_window), self.families.rate
        return RowStep(
            label=label,
            seconds=band_costs.band_generation(rows, *shape),
            rows=rows,
            columns=len(self.window),
            compute=self._compute,
            needs=self._needs,
            work=lambda counts: band_costs.band_row(counts, *shape),
            smallest_block=SLAB_ROWS,
            gathered=gathered,
        )

    def _needs(self, rows: range) -> range:
        """The parents' rows j that can have the children a of these rows."""
        parents = self.families.parents_of(_counts_of(rows))
        held = band_rows(self.parent_window, self.max_count)
        return range(min(parents.start - 1, held), min(parents.stop - 1, held))

    def _compute(self, block: Block) -> None:
        factors = 1 / self.families.child_chances(self.window)
        slabs = math.ceil(len(block.rows) / SLAB_ROWS)
        for rows in pieces(block.rows, STRIP * math.ceil(len(block.rows) / slabs / STRIP)):
            counts, out = _counts_of(rows), block.out[within(rows, block.rows)]
            if needed := overlap(self._needs(rows), block.source_rows):
                parents, source = (
                    _counts_of(needed),
                    block.source[within(needed, block.source_rows)],
                )
                half = self._left_product(counts, parents, source, block.check_stop)
                strips_to_levels(
                    self._right_product(counts, half, block.check_stop).values, factors, out
                )
            else:
                out[:] = 0
        if block.rows.start == 0:
            block.out[0] += np.arange(self.window.start, self.window.stop)

    def _left_product(
        self, counts: range, parents: range, source: Floats, check_stop: StopCheck
    ) -> Strips:
        """sum_j q(a | j) h(j, k), with a row for each k and strips of a."""
        levels, factors = self.parent_window, self.families.parent_chances(self.parent_window)
        others = range(max(levels.start - parents[-1], 1), levels.stop - parents.start)
        first_k = np.array(others[::STRIP])
        half = Strips.zeros(np.full_like(first_k, counts.start), len(counts))
        for j in tiles_of(parents):
            h = Strips.empty(levels.start - first_k - (STRIP - 1), levels.stop - first_k, j)
            levels_to_strips(
                source[within(j, parents)], factors, j.start, others.start - levels.start, *h
            )
            self._add_product(j, counts, len(others), h, half)
            check_stop()
        first_a = np.array(counts[::STRIP])
        fewest, most = self.families.parent_bounds(first_a, first_a + STRIP - 1)
        return half.transposed(others.start, levels.start - most, levels.stop - fewest)

    def _right_product(self, counts: range, half: Strips, check_stop: StopCheck) -> Strips:
        """sum_k q(b | k) half(k, a), with a row for each b and strips of a."""
        last_a = np.array(counts[::STRIP]) + STRIP - 1
        full = Strips.zeros(self.window.start - last_a, len(self.window) + STRIP - 1)
        # With few strips to share it, a tile costs mostly its own making, so it must fit the cache.
        large = len(counts) < TILE_ROWS and len(self.window) * TILE_ROWS > _LARGEST_CACHED_TILE
        children = full.rows
        for k in tiles_of(half.rows, TILE_ROWS // 4 if large else TILE_ROWS):
            self._add_product(k, children, len(counts), half, full)
            check_stop()
        return full

    def _add_product(
        self, parents: range, children: range, columns: int, factor: Strips, out: Strips
    ) -> None:
        children, tile = self.families.tile(parents, children)
        add_tile_product(tile, parents.start, children.start, columns, *factor, *out)
