"""A run of equal generations: mass <- T mass + inflow, for a banded matrix T."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from dtwf_hpc.arrays import Floats, Integers
from dtwf_hpc.numerics import costs
from dtwf_hpc.numerics.chain_kernels import advance_chain, eliminate_states, substitute_back
from dtwf_hpc.numerics.steps import Block, RowStep, StopCheck, generations_per_chunk, vector_step
from dtwf_hpc.numerics.vectors import NEGLIGIBLE

STATES_PER_STOP_CHECK = 20_000


@dataclass(frozen=True)
class Chain:
    """T = carried I + flow. Row i of the flow holds the columns from ``starts[i]``.

    Each column of T, with its entry of ``absorbed``, adds up to 1. New mass enters at state 0.
    """

    starts: Integers
    offsets: Integers
    flow: Floats
    absorbed: Floats
    carried: float
    inflow: float

    def advance(self, mass: Floats, generations: int) -> None:
        advance_chain(
            self.starts, self.offsets, self.flow, self.carried, self.inflow, generations, mass
        )

    def leap(self, mass: Floats, generations: int, check_stop: StopCheck) -> None:
        """The same by repeated squaring. Renormalising stops rounding from doubling each time."""
        states = len(mass)
        power = np.zeros((states + 1, states + 1))
        for row, start in enumerate(self.starts):
            entries = self.flow[self.offsets[row] : self.offsets[row + 1]]
            power[row, start : start + len(entries)] = entries
            power[row, row] += self.carried
        power[states] = np.append(self.absorbed, 1)
        gained = np.zeros(states)
        gained[0] = self.inflow
        while True:
            power /= power.sum(axis=0)
            power[power < NEGLIGIBLE] = 0
            if generations & 1:
                mass[:] = power[:states, :states] @ mass + gained
            generations >>= 1
            if not generations:
                return
            check_stop()
            gained += power[:states, :states] @ gained
            power = power @ power

    def settle(self, mass: Floats, check_stop: StopCheck) -> None:
        """Write the fixed point into ``mass``. This uses the chain up."""
        states = len(mass)
        mass[:] = 0
        mass[0] = self.inflow
        pivots = np.empty(states)
        band = self.starts, self.offsets, self.flow
        for first in range(0, states, STATES_PER_STOP_CHECK):
            stop = min(first + STATES_PER_STOP_CHECK, states)
            eliminate_states(*band, self.absorbed, mass, pivots, first, stop)
            check_stop()
        substitute_back(*band, pivots, mass)


@dataclass(frozen=True)
class ChainPlan:
    """A chain's size, known on every rank, and how the one rank that runs it builds it."""

    states: int
    band: float
    build_seconds: float
    build: Callable[[StopCheck], Chain]

    def fixed_point_step(self) -> RowStep:
        def compute(block: Block) -> None:
            if self.states:
                self.build(block.check_stop).settle(block.out[:, 0], block.check_stop)

        seconds = self.build_seconds + costs.chain_fixed_point(self.states, self.band)
        return RowStep(
            label="oldest epoch",
            seconds=seconds,
            rows=self.states,
            compute=compute,
            divisible=False,
        )

    def steps(self, oldest: int, newest: int) -> Iterator[tuple[RowStep, int]]:
        """The steps between two generations, each with the generation that it reaches."""
        each = costs.chain_generation(self.states, self.band)
        squaring = costs.chain_squaring(self.states, oldest - newest)
        leaping = squaring < (oldest - newest) * each
        length = oldest - newest if leaping else generations_per_chunk(each)
        chain = cache(self.build)

        def update(generations: int, mass: Floats, check_stop: StopCheck) -> None:
            if leaping:
                chain(check_stop).leap(mass, generations, check_stop)
            else:
                chain(check_stop).advance(mass, generations)

        for generation in range(oldest, newest, -length):
            count = min(length, generation - newest)
            seconds = squaring if leaping else count * each
            seconds += self.build_seconds * (generation == oldest)
            label = f"generation {generation:,}"
            yield (
                vector_step(label, seconds, self.states, partial(update, count)),
                generation - count,
            )
