"""The diagonal method: the slice a + b = N_t of the paper's gamma_{a,b}.

With f_t(a) the expected branch length above a of all N_t genomes of generation t,

    f_t(a) = N_t [a = 1] + sum_j Bin(a; N_t, j / N_{t+1}) f_{t+1}(j).

The state is f_t times the quadrature weight, at the nodes of generation t.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from dtwf_hpc.arrays import Floats, Integers
from dtwf_hpc.demography.generations import GenerationSizes
from dtwf_hpc.demography.history import Demography
from dtwf_hpc.methods.coalescent.spectrum import coalescent_step, waiting_times
from dtwf_hpc.methods.diagonal import costs as diagonal_costs
from dtwf_hpc.methods.diagonal.kernels import (
    ROWS_PER_RESTART,
    band_stops,
    fill_transitions,
    resample,
)
from dtwf_hpc.methods.diagonal.nodes import Nodes, nodes_for
from dtwf_hpc.numerics import costs
from dtwf_hpc.numerics.chain import STATES_PER_STOP_CHECK, Chain, ChainPlan
from dtwf_hpc.numerics.ranges import within
from dtwf_hpc.numerics.steps import Block, Memo, RowStep, StopCheck, Sweep
from dtwf_hpc.numerics.tails import reach, tail_for

# Equal generations that repay storing their matrix, and the most nodes for which it is stored.
SHORTEST_STORED_RUN = 16
MOST_STORED_NODES = 200_000


@dataclass(frozen=True)
class Diagonal:
    """One history serves all the sample sizes. With a ``switch`` it starts from the coalescent."""

    demography: Demography
    population: GenerationSizes
    sample_sizes: Sequence[int]
    max_count: int
    switch: int | None

    def sweep(self, memo: Memo) -> Sweep[list[tuple[Floats, float]]]:
        """For each sample size, its leading entries and its total branch length."""
        if "generation" not in memo:
            yield from self._start(memo)
        while (generation := memo["generation"]) > 1:
            nodes = self._nodes(generation)
            last_equal = self.population.run_start(generation) + 1
            if (
                generation - last_equal >= SHORTEST_STORED_RUN
                and 0 < len(nodes) <= MOST_STORED_NODES
            ):
                for step, reached in self._chain_plan(nodes).steps(generation, last_equal):
                    yield step
                    memo["generation"] = reached
            else:
                children = self._nodes(generation - 1)
                yield self._sampling(generation, children.size, children.counts, children.weights)
                memo["generation"] -= 1
        spectra = []
        for n in self.sample_sizes:
            found = memo.setdefault(f"sample of {n}", {})
            if "total" not in found:
                found["total"] = (yield self._total_step(n)).item()
            if "spectrum" not in found:
                counts = np.arange(1, min(self.max_count, n - 1) + 1)
                found["spectrum"] = (yield self._sampling(1, n, counts, None))[:, 0]
            spectra.append((found["spectrum"], found["total"]))
        return spectra

    def _start(self, memo: Memo) -> Sweep[None]:
        oldest = self.population.endless_from + 1 if self.switch is None else self.switch
        nodes = self._nodes(oldest)
        if self.switch is None:
            yield self._chain_plan(nodes).fixed_point_step()
        else:
            times = yield from waiting_times(memo, self.demography.older_than(oldest), nodes.size)
            yield coalescent_step(times, nodes.size, nodes.counts, nodes.weights)
        memo["generation"] = oldest

    def _nodes(self, generation: int) -> Nodes:
        size_at = self.population.size_at
        child_size = size_at(generation - 1) if generation > 1 else max(self.sample_sizes)
        return nodes_for(size_at(generation), child_size)

    def _sampling(
        self, generation: int, size: int, counts: Integers, weights: Floats | None
    ) -> RowStep:
        """Draw ``size`` genomes from ``generation``. Without weights, they are the sample."""
        parents, tail = self._nodes(generation), tail_for(self.population)

        def between_restarts(rows: range) -> range:
            """The kernel then restarts at the same rows, and rounds alike, on any partition."""
            stop = min(rows.stop + -rows.stop % ROWS_PER_RESTART, len(counts))
            return range(rows.start - rows.start % ROWS_PER_RESTART, stop)

        def needs(rows: range) -> range:
            rows = between_restarts(rows)
            # The count is the binomial's outcome, not its mean: hence the wider margin.
            low, high = int(counts[rows[0]]), int(counts[rows[-1]])
            low_end = low - 3 * reach(0, tail) - reach(low * (1 - low / size), tail)
            high_end = high + 3 * reach(0, tail) + reach(high * (1 - high / size), tail)
            scale = parents.size / size
            start, stop = parents.counts.searchsorted(
                (int(low_end * scale), int(high_end * scale) + 2)
            )
            return range(start, stop)

        def compute(block: Block) -> None:
            padded = between_restarts(block.rows)
            rows, out = slice(padded.start, padded.stop), np.empty(len(padded))
            sources = parents.counts[block.source_rows.start : block.source_rows.stop]
            resample(counts[rows], size, sources, parents.size, block.source[:, 0], tail, out)
            if padded.start == 0:
                out[0] += size
            if weights is not None:
                out *= weights[rows]
            block.out[:, 0] = out[within(block.rows, padded)]

        each = diagonal_costs.RESAMPLED_COUNT if weights is None else diagonal_costs.RESAMPLED_NODE
        return RowStep(
            label=f"generation {generation:,}",
            seconds=costs.STEP + each * len(counts),
            rows=len(counts),
            compute=compute,
            needs=needs,
            gathered=weights is None,
        )

    def _total_step(self, n: int) -> RowStep:
        """n + sum_j f_1(j) P(the sample holds both alleles)."""
        parents = self._nodes(1)

        def compute(block: Block) -> None:
            minor = np.minimum(parents.counts, parents.size - parents.counts) / parents.size
            block.out[0] = n + block.source[:, 0] @ (-np.expm1(n * np.log1p(-minor)) - minor**n)

        return RowStep(
            label="generation 1",
            seconds=costs.STEP + costs.MASS * len(parents),
            rows=1,
            compute=compute,
            needs=lambda _: range(len(parents)),
            gathered=True,
        )

    def _chain_plan(self, nodes: Nodes) -> ChainPlan:
        band = min(diagonal_costs.NODE_BAND, len(nodes))
        build = partial(transition_chain, nodes, tail_for(self.population))
        return ChainPlan(len(nodes), band, len(nodes) * band * costs.MASS, build)


def transition_chain(nodes: Nodes, tail: float, check_stop: StopCheck) -> Chain:
    """The step between two generations of the same size, as a stored matrix."""
    stops = np.empty(len(nodes), dtype=np.int64)
    band_stops(nodes.counts, nodes.size, tail, stops)
    starts = stops.searchsorted(np.arange(len(nodes)), side="right")
    offsets = np.concatenate(([0], np.cumsum(stops - starts)))
    flow, absorbed = np.empty(offsets[-1]), np.empty(len(nodes))
    for first in range(0, len(nodes), STATES_PER_STOP_CHECK):
        stop = min(first + STATES_PER_STOP_CHECK, len(nodes))
        fill_transitions(
            nodes.counts, nodes.weights, nodes.size, starts, offsets, flow, absorbed, first, stop
        )
        check_stop()
    return Chain(starts, offsets, flow, absorbed, carried=0.0, inflow=float(nodes.size))
