"""The band method from start to end, in three stages.

1. A forward pass finds each generation's window of levels.
2. The old generations, which lose few lineages, need only one level (``level``).
3. In the *handover* generation that level is spread to the whole window, which is then stepped to
   the present (``generation``).
"""

from dataclasses import dataclass

import numpy as np

from dtwf_hpc.arrays import Floats
from dtwf_hpc.demography.generations import GenerationSizes
from dtwf_hpc.demography.history import Demography
from dtwf_hpc.methods.ancestry.families import Families
from dtwf_hpc.methods.ancestry.forward import ForwardPass
from dtwf_hpc.methods.ancestry.forward_kernels import FEWEST, MEAN, MOST
from dtwf_hpc.methods.ancestry.losses import smallest_sparse_size
from dtwf_hpc.methods.ancestry.tally_kernels import BRANCH_LENGTH
from dtwf_hpc.methods.band.generation import BandGeneration, band_rows
from dtwf_hpc.methods.band.level import Level
from dtwf_hpc.methods.band.projection_kernels import project_levels
from dtwf_hpc.methods.coalescent.spectrum import (
    coalescent_step,
    mixed_weights_step,
    total_branch_length,
    waiting_times,
)
from dtwf_hpc.numerics import costs
from dtwf_hpc.numerics.steps import Block, Memo, RowStep, Sweep
from dtwf_hpc.numerics.tails import tail_for


def _window(record: Floats) -> range:
    """One lineage has no branches, so levels start at two."""
    return range(max(int(record[FEWEST]), 2), max(int(record[MOST]), 2) + 1)


def band_generation(
    population: GenerationSizes, records: Floats, generation: int, max_count: int
) -> BandGeneration:
    """The step from ``generation`` to its children, given the forward pass's records."""
    children, parents = records[generation - 1], records[generation]
    size = population.size_at(generation)
    families = Families(max(children[MEAN], 2), size, tail_for(population))
    return BandGeneration(families, _window(children), _window(parents), max_count)


@dataclass(frozen=True)
class Band:
    """L(a) for a = 1..``max_count`` in a sample of ``n``, in generations, by the band method.

    Attributes:
        demography, population: The continuous history, and its whole sizes by generation.
        switch: For a hybrid, the generation in which the coalescent's spectrum starts the sweep.
        planned_handover: The cheapest handover by the forecast. It is put further back if some
            older generation would lose too many lineages for one level.
    """

    demography: Demography
    population: GenerationSizes
    n: int
    max_count: int
    switch: int | None
    planned_handover: int

    def sweep(self, memo: Memo) -> Sweep[tuple[Floats, float]]:
        """The leading entries and the total branch length."""
        forward = ForwardPass(memo.setdefault("forward", {}), self.population, self.n)
        if "handover" not in memo:
            memo["handover"] = yield from self._find_windows(forward)
        handover, records = memo["handover"], forward.records
        top = _window(records[handover])
        if "total" not in memo and self.max_count < self.n - 1:
            memo["total"] = yield from self._total(memo, forward, top[-1])
        if "generation" not in memo:
            held = yield from self._top_level(memo, handover, top)
            projected = yield self._projection(top, held, gathered=handover == 0)
            if handover == 0:
                memo["spectrum"] = projected[:, 0]
            memo["generation"] = handover
        while (generation := memo["generation"]) > 0:
            step = band_generation(self.population, records, generation, self.max_count)
            sample = yield step.step(f"generation {generation:,}", gathered=generation == 1)
            if generation == 1:
                memo["spectrum"] = sample[:, 0]
            memo["generation"] -= 1
        return memo["spectrum"], float(memo.get("total", memo["spectrum"].sum()))

    def _find_windows(self, forward: ForwardPass) -> Sweep[int]:
        """Take the forward pass to the handover, recording every window. Returns the handover."""
        last = max(self.planned_handover, forward.generation)
        while True:
            last = min(last, self.switch or last)
            yield from forward.advance_to(last, np.arange(forward.generation + 1, last + 1))
            smallest = self.population.size[self.population.run_of(last + 1) :].min()
            if last == self.switch or smallest >= smallest_sparse_size(forward.window[-1]):
                return last
            last += 1 + last // 32

    def _total(self, memo: Memo, forward: ForwardPass, most: int) -> Sweep[float]:
        """The total branch length, sum_t E[A_t; A_t > 1]. A switch has at ``most`` lineages."""
        if self.switch is None:
            return float((yield from forward.totals())[BRANCH_LENGTH])
        yield from forward.advance_to(self.switch)
        times = yield from waiting_times(memo, self.demography.older_than(self.switch), most)
        weights = yield mixed_weights_step(forward.window, forward.chances)
        return float(forward.tallies[BRANCH_LENGTH]) + total_branch_length(times, weights)

    def _top_level(self, memo: Memo, handover: int, window: range) -> Sweep[int]:
        """Make the state the top level of the handover's window. Returns its number of rows."""
        lineages = window[-1]
        rows = lineages - 1
        if self.switch == handover:
            rows = min(rows, self.max_count + len(window))
        level, progress = Level(self.population, lineages, handover), memo.setdefault("level", {})
        if not progress and self.switch is None:
            yield level.chain_plan(int(self.population.size[-1])).fixed_point_step()
            progress["generation"] = max(self.population.endless_from - 1, handover)
        elif not progress and self.switch is not None:
            older = self.demography.older_than(self.switch)
            times = yield from waiting_times(memo, older, lineages)
            yield coalescent_step(times, lineages, np.arange(1, rows + 1), None)
            progress["generation"] = self.switch
        yield from level.sweep(progress)
        return rows

    def _projection(self, window: range, held: int, *, gathered: bool) -> RowStep:
        """Fill the window's lower levels from its top one, of which ``held`` rows are known."""

        def compute(block: Block) -> None:
            # Past its last count a level is zero, and the projection may read that far.
            top = np.pad(block.source[:, 0], (0, len(window)))
            project_levels(top, block.rows.start + 1, window[-1], block.out)
            counts = np.arange(block.rows.start + 1, block.rows.stop + 1)
            full = counts.searchsorted(window.start)
            block.out[full:][counts[full:, None] >= np.arange(window.start, window.stop)] = 0

        rows = band_rows(window, self.max_count)
        return RowStep(
            label="handover",
            seconds=costs.STEP + (rows + len(window)) * len(window) * 2e-9,
            rows=rows,
            columns=len(window),
            compute=compute,
            needs=lambda rows: range(rows.start, min(rows.stop + len(window) - 1, held)),
            gathered=gathered,
        )
