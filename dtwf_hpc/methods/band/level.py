"""The band method's older generations, carried on the one level a + b = m.

Once generations lose few lineages, the recursion closes on the top of the window, since every
lower level is a subsample of it. The state is then g(a, m - a) for a = 1..m - 1.
"""

from functools import cached_property, partial

import numpy as np

from dtwf_hpc.arrays import Floats, Integers
from dtwf_hpc.demography.generations import GenerationSizes
from dtwf_hpc.methods.ancestry.losses import Losses, deepest_loss
from dtwf_hpc.methods.band import costs as band_costs
from dtwf_hpc.methods.band.level_kernels import advance_level, merge_lineages
from dtwf_hpc.numerics import costs
from dtwf_hpc.numerics.chain import Chain, ChainPlan
from dtwf_hpc.numerics.steps import Memo, StopCheck, Sweep, generations_per_chunk, vector_step
from dtwf_hpc.numerics.tails import tail_for
from dtwf_hpc.numerics.vectors import NEGLIGIBLE


def worth_a_chain(lineages: float, depth: float, generations: float) -> bool:
    """Whether this many equal generations repay storing their matrix."""
    direct = generations * band_costs.level_generation(lineages, depth)
    return direct > 2 * band_costs.level_chain(lineages, depth) + 10 * costs.STEP


class Level:
    """g(a, m - a) for m ``lineages``, through the generations older than ``newest``.

    It is the paper's equation 9 with every lower level replaced by its projection from this one.
    In the endless epoch its fixed point solves equation 10.
    """

    def __init__(self, population: GenerationSizes, lineages: int, newest: int) -> None:
        self._population, self._lineages, self._newest = population, lineages, newest
        self._tail = tail_for(population)

    def sweep(self, memo: Memo) -> Sweep[None]:
        """Step the state from ``memo["generation"]`` to the newest generation."""
        while (generation := memo["generation"]) > self._newest:
            size = self._population.size_at(generation)
            run_end = max(self._population.run_start(generation) - 1, self._newest)
            if worth_a_chain(self._lineages, self._depth(size), generation - run_end):
                for step, reached in self.chain_plan(size).steps(generation, run_end):
                    yield step
                    memo["generation"] = reached
            else:
                sizes = self._chunk(generation)
                each = band_costs.level_generation(self._lineages, self._depth(int(sizes.min())))
                update = partial(self._advance, sizes)
                label = f"generation {generation:,}"
                yield vector_step(label, len(sizes) * each, self._lineages - 1, update)
                memo["generation"] -= len(sizes)

    def chain_plan(self, size: int) -> ChainPlan:
        """One generation with ``size`` parents, as a banded matrix that is yet to be built."""
        depth, states = self._depth(size), self._lineages - 1
        seconds = band_costs.level_chain(self._lineages, depth)
        return ChainPlan(states, min(2 * depth + 1, states), seconds, partial(self._chain, size))

    def _depth(self, size: int) -> int:
        return deepest_loss(self._lineages, size, self._tail)

    def _chunk(self, generation: int) -> Integers:
        """Parent sizes, oldest first. Ends where a run starts, since that may be a long one."""
        depth = self._depth(self._population.size_at(generation))
        length = generations_per_chunk(band_costs.level_generation(self._lineages, depth))
        stop = max(generation - length, self._newest)
        if (run_stop := self._population.run_stop(stop + 1)) <= generation:
            stop = int(run_stop) - 1
        return self._population.sizes(stop + 1, generation + 1)[::-1].copy()

    @cached_property
    def _tables(self) -> tuple[Losses, Floats, Floats]:
        """The losses, their table mirrored, and 1 / (the sum over all ways to share d children).

        Those sums have a closed form. Adding up the very terms that the kernel uses instead keeps
        rounding from creating or destroying mass, generation after generation.
        """
        smallest = int(self._population.size[self._population.run_of(self._newest + 1) :].min())
        losses = Losses.of(self._lineages, smallest, self._tail)
        mirrored = losses.stirling[:, ::-1].copy()
        normalisers = np.zeros_like(mirrored)
        for lost in range(len(mirrored)):
            counts = self._lineages - lost + 1
            ways = losses.stirling[: lost + 1, :counts], mirrored[lost::-1, lost:]
            sums = np.einsum("ej,ej->j", *ways)
            # A loss whose sum underflows has no chance worth keeping either.
            np.divide(1, sums, out=normalisers[lost, :counts], where=sums > NEGLIGIBLE**2)
        return losses, mirrored, normalisers

    def _advance(self, sizes: Integers, state: Floats, _: StopCheck) -> None:
        losses, mirrored, normalisers = self._tables
        stirling = losses.stirling[: self._depth(int(sizes.min())) + 1]
        spectrum = np.pad(state, 1)
        advance_level(spectrum, sizes, losses.scale, stirling, mirrored, normalisers)
        state[:] = spectrum[1:-1]

    def _chain(self, size: int, check_stop: StopCheck) -> Chain:
        """One generation's banded matrix, read off from what it does to a few vectors.

        Each vector is a *comb*: ones, its *teeth*, so far apart that their images don't overlap.
        """
        losses, mirrored, normalisers = self._tables
        m, depth = self._lineages, self._depth(size)
        table, carried = losses.table(size, fewest=m)
        chances = table[: depth + 1, m].copy()
        stay, chances[0] = chances[0], 0
        states = np.arange(m - 1)
        starts = np.maximum(states - depth, 0)
        offsets = np.concatenate(([0], np.cumsum(np.minimum(states + depth + 1, m - 1) - starts)))
        flow, absorbed, leaving = np.zeros(offsets[-1]), np.zeros(m - 1), np.zeros(m - 1)
        period, counts = 2 * depth + 1, np.arange(m + 1)
        scratch, out = np.empty((3, m + 1)), np.empty(m + 1)
        for first in range(1, min(period, m - 1) + 1):
            comb = np.zeros(m + 1)
            comb[first:m:period] = 1
            merge_lineages(comb, chances, losses.stirling, mirrored, normalisers, scratch, out)
            tooth = counts - (counts - first + depth) % period + depth
            reached = (tooth >= 1) & (tooth < m) & (out > NEGLIGIBLE)
            to, source, chance = counts[reached] - 1, tooth[reached] - 1, out[reached]
            inside = (to >= 0) & (to < m - 1)
            flow[offsets[to[inside]] + source[inside] - starts[to[inside]]] = chance[inside]
            absorbed += np.bincount(source, chance * ~inside, m - 1)
            leaving += np.bincount(source, chance * (to != source), m - 1)
            check_stop()
        diagonal = offsets[:-1] + states - starts
        flow[diagonal] = -leaving if carried[m] else flow[diagonal] + stay
        return Chain(starts, offsets, flow, absorbed, float(carried[m]), inflow=float(m))
