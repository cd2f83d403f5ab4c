"""One generation of the band method, as two banded matrix products.

With g(a, b) = C(a + b, a) gamma_{a,b} and the factors of ``families``, the paper's recursion is

    h(j, k)   = Bin(j + k; N, 1 - exp(-rate)) g_{t+1}(j, k)
    g_t(a, b) = (a + b) [a = 1] + sum_{j,k} q(a | j) h(j, k) q(b | k) / Pois(a + b; N rate).

Row a - 1 of the state holds g(a, m - a) for each level m of the generation's window.
"""

from dataclasses import dataclass

import numpy as np

from dtwf_hpc.kernels.blas import add_product
from dtwf_hpc.kernels.compiler import Floats
from dtwf_hpc.kernels.levels import columns_to_levels, levels_to_columns
from dtwf_hpc.theory import costs
from dtwf_hpc.theory.families import Families, tiles_of
from dtwf_hpc.theory.ranges import overlap, within
from dtwf_hpc.theory.steps import Block, Pulse, RowStep

# Rows that share each tile of q: more spend less on making tiles, and take more memory.
SLAB_ROWS = 1024
# Rows in one product on the right: more suit BLAS, and reach further outside the window.
_PANEL_ROWS = 256


def band_rows(window: range, max_count: int) -> int:
    return min(max_count, window[-1] - 1)


def _complements(levels: range, counts: range) -> range:
    """Every level minus every count."""
    return range(levels.start - counts[-1], levels.stop - counts.start)


def _counts_of(rows: range) -> range:
    return range(rows.start + 1, rows.stop + 1)


@dataclass(frozen=True)
class BandGeneration:
    """From the parents' window of levels to the children's."""

    families: Families
    window: range
    parent_window: range
    max_count: int

    def step(self, label: str, *, gathered: bool) -> RowStep:
        rows = band_rows(self.window, self.max_count)
        shape = self.window[-1], len(self.window), len(self.parent_window), self.families.rate
        return RowStep(
            label=label,
            seconds=costs.band_generation(rows, *shape),
            rows=rows,
            columns=len(self.window),
            compute=self._compute,
            needs=self._needs,
            work=lambda counts: costs.band_row(counts, *shape),
            smallest_block=SLAB_ROWS,
            gathered=gathered,
        )

    def _needs(self, rows: range) -> range:
        parents = self.families.parents_of(_counts_of(rows))
        held = band_rows(self.parent_window, self.max_count)
        return range(min(parents.start - 1, held), min(parents.stop - 1, held))

    def _compute(self, block: Block) -> None:
        factors = 1 / self.families.child_chances(self.window)
        slabs = -(-len(block.rows) // SLAB_ROWS)
        for slab in range(slabs):
            rows = block.rows[
                len(block.rows) * slab // slabs : len(block.rows) * (slab + 1) // slabs
            ]
            counts, out = _counts_of(rows), block.out[within(rows, block.rows)]
            needed = overlap(self._needs(rows), block.source_rows)
            if needed:
                parents, source = (
                    _counts_of(needed),
                    block.source[within(needed, block.source_rows)],
                )
                half = self._left_product(counts, parents, source, block.pulse)
                columns_to_levels(
                    self._right_product(counts, parents, half, block.pulse), factors, out
                )
            else:
                out[:] = 0
        if block.rows.start == 0:
            block.out[0] += np.arange(self.window.start, self.window.stop)

    def _left_product(self, counts: range, parents: range, source: Floats, pulse: Pulse) -> Floats:
        """sum_j q(a | j) h(j, k), with a row for each a and a column for each k."""
        others = _complements(self.parent_window, parents)
        half = np.zeros((len(counts), len(others)))
        factors = self.families.parent_chances(self.parent_window)
        for j in tiles_of(parents):
            if a := overlap(self.families.children_of(j), counts):
                k = _complements(self.parent_window, j)
                h = np.empty((len(j), len(k)))
                levels_to_columns(source[within(j, parents)], factors, h)
                target = half[within(a, counts), within(k, others)]
                add_product(target, self.families.tile(j, a), h, transpose_left=True)
            pulse()
        return half

    def _right_product(self, counts: range, parents: range, half: Floats, pulse: Pulse) -> Floats:
        """sum_k half(a, k) q(b | k), with a row for each a and a column for each b."""
        others, rest = _complements(self.parent_window, parents), _complements(self.window, counts)
        full = np.zeros((len(counts), len(rest)))
        panels = [
            counts[start : start + _PANEL_ROWS] for start in range(0, len(counts), _PANEL_ROWS)
        ]
        reached = [
            _complements(self.parent_window, self.families.parents_of(a) or parents) for a in panels
        ]
        for k in tiles_of(range(max(others.start, 1), others.stop)):
            children = overlap(self.families.children_of(k), rest)
            if not children:
                continue
            tile = self.families.tile(k, children)
            for a, nonzero in zip(panels, reached, strict=True):
                if overlap(k, nonzero) and (b := overlap(children, _complements(self.window, a))):
                    rows = within(a, counts)
                    left, right = half[rows, within(k, others)], tile[:, within(b, children)]
                    add_product(full[rows, within(b, rest)], left, right)
            pulse()
        return full
