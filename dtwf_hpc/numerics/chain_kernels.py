"""Banded Markov chains with absorption. Row i holds columns starts[i] onwards, in ``flow``."""

import numpy as np

from dtwf_hpc.arrays import Floats, Integers
from dtwf_hpc.numerics.compiler import kernel
from dtwf_hpc.numerics.vectors import NEGLIGIBLE, add_scaled, dot, set_scaled


@kernel("(i8[::1], i8[::1], f8[::1], f8, f8, i8, f8[::1])")
def advance_chain(
    starts: Integers,
    offsets: Integers,
    flow: Floats,
    carried: float,
    inflow: float,
    generations: int,
    mass: Floats,
) -> None:
    """Repeat mass <- carried mass + flow mass, in place, with ``inflow`` added to state 0."""
    before = np.empty(len(mass))
    for _ in range(generations):
        set_scaled(before, 1.0, mass)
        for row in range(len(mass)):
            change = dot(flow[offsets[row] : offsets[row + 1]], before[starts[row] :])
            value = carried * before[row] + (change if row else change + inflow)
            mass[row] = value if value > NEGLIGIBLE else 0.0


@kernel("(i8[::1], i8[::1], f8[::1], f8[::1], f8[::1], f8[::1], i8, i8)")
def eliminate_states(
    starts: Integers,
    offsets: Integers,
    flow: Floats,
    absorbed: Floats,
    inflow: Floats,
    pivots: Floats,
    first: int,
    stop: int,
) -> None:
    """Gaussian elimination of states first:stop, in place, without one subtraction.

    A pivot is the sum of the ways out of a state (Grassmann, Taksar and Heyman 1985), never
    1 - stay. A plain LU would lose as many digits as the population size has.
    """
    for k in range(first, stop):
        onward = flow[offsets[k] + k + 1 - starts[k] : offsets[k + 1]]
        pivot = absorbed[k]
        for i in range(k + 1, k + 1 + len(onward)):
            pivot += flow[offsets[i] + k - starts[i]]
        pivots[k] = pivot
        add_scaled(absorbed[k + 1 :], absorbed[k] / pivot, onward)
        for i in range(k + 1, k + 1 + len(onward)):
            entry = offsets[i] + k - starts[i]
            share = flow[entry] / pivot
            if share > NEGLIGIBLE:
                inflow[i] += share * inflow[k]
                add_scaled(flow[entry + 1 :], share, onward)


@kernel("(i8[::1], i8[::1], f8[::1], f8[::1], f8[::1])")
def substitute_back(
    starts: Integers, offsets: Integers, flow: Floats, pivots: Floats, mass: Floats
) -> None:
    """Turn the eliminated inflow, in ``mass``, into the fixed point."""
    for k in range(len(mass) - 1, -1, -1):
        onward = flow[offsets[k] + k + 1 - starts[k] : offsets[k + 1]]
        mass[k] = (mass[k] + dot(onward, mass[k + 1 :])) / pivots[k]
