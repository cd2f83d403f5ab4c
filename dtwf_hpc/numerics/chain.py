"""A run of generations of equal size: mass <- T mass + inflow, for one banded matrix T.

*Mass* is whatever a method keeps for each state: a branch length in generations, or a chance.
There are three ways through a run. `Chain.advance` takes one product for each generation,
`Chain.leap` takes powers of T by squaring, and `Chain.settle` solves for an endless run.
"""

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
    """The matrix T = carried I + flow, where T[i, j] is the chance of going from state j to i.

    Attributes:
        starts, offsets, flow: Row i is ``flow[offsets[i] : offsets[i + 1]]``, from column
            ``starts[i]``.
        absorbed: Each state's chance of leaving the chain. With its column of T it adds up to 1.
        carried: 0 or 1. With 1, ``flow`` holds T - I, which keeps the digits of a T close to I.
        inflow: The new mass that enters state 0 in each generation.
        returns: Whether absorbed mass comes back at state 0, in the same generation.
        negligible: Chances below this become zero.
        floor: Mass below this becomes zero.
    """

    starts: Integers
    offsets: Integers
    flow: Floats
    absorbed: Floats
    carried: float
    inflow: float
    returns: bool = False
    negligible: float = NEGLIGIBLE
    floor: float = NEGLIGIBLE

    def advance(self, mass: Floats, generations: int) -> None:
        """mass <- T^g mass + (I + T + ... + T^(g-1)) inflow, in place, for g generations."""
        band = self.starts, self.offsets, self.flow
        returning = self.absorbed if self.returns else np.empty(0)
        advance_chain(*band, self.carried, self.inflow, returning, self.floor, generations, mass)

    def leap(self, mass: Floats, generations: int, check_stop: StopCheck) -> None:
        """The same by repeated squaring. Renormalising stops rounding from doubling each time."""
        states = len(mass)
        power = np.zeros((states + 1, states + 1))
        for row, start in enumerate(self.starts):
            entries = self.flow[self.offsets[row] : self.offsets[row + 1]]
            power[row, start : start + len(entries)] = entries
            power[row, row] += self.carried
        power[0 if self.returns else states, :states] += self.absorbed
        power[states, states] = 1
        gained = np.zeros(states)
        gained[0] = self.inflow
        while True:
            power /= power.sum(axis=0)
            power[power < self.negligible] = 0
            if generations & 1:
                mass[:] = power[:states, :states] @ mass + gained
            generations >>= 1
            if not generations:
                return
            check_stop()
            gained += power[:states, :states] @ gained
            power = power @ power

    def settle(self, mass: Floats, check_stop: StopCheck) -> None:
        """Write the fixed point (I - T)^-1 inflow into ``mass``. This uses the chain up."""
        mass[:] = 0
        mass[0] = self.inflow
        self.solve(mass, check_stop)

    def solve(self, mass: Floats, check_stop: StopCheck) -> None:
        """mass <- (I - T)^-1 mass: the generations that it spends in each state, until absorbed."""
        states = len(mass)
        pivots = np.empty(states)
        band = self.starts, self.offsets, self.flow
        for first in range(0, states, STATES_PER_STOP_CHECK):
            stop = min(first + STATES_PER_STOP_CHECK, states)
            eliminate_states(*band, self.absorbed, mass, pivots, self.negligible, first, stop)
            check_stop()
        substitute_back(*band, pivots, mass)


@dataclass(frozen=True)
class ChainPlan:
    """A chain's size, known on every rank, and how the one rank that runs it builds it.

    ``band`` is the typical number of entries in a row.
    """

    states: int
    band: float
    build_seconds: float
    build: Callable[[StopCheck], Chain]

    def fixed_point_step(self) -> RowStep:
        """The step that gives the state of the endless epoch."""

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
