"""The loops of `numerics.chain`, which defines their arguments.

Row i of a banded matrix is ``flow[offsets[i] : offsets[i + 1]]``, and begins at column
``starts[i]``. Neither end of a row may lie to the left of that of the row above.
"""

import numpy as np

from dtwf_hpc.arrays import Floats, Integers
from dtwf_hpc.numerics.compiler import kernel
from dtwf_hpc.numerics.vectors import add_scaled, dot, set_scaled


@kernel("(i8[::1], i8[::1], f8[::1], f8, f8, f8[::1], f8, i8, f8[::1])")
def advance_chain(
    starts: Integers,
    offsets: Integers,
    flow: Floats,
    carried: float,
    inflow: float,
    returning: Floats,
    floor: float,
    generations: int,
    mass: Floats,
) -> None:
    """Repeat mass <- carried mass + flow mass, in place. Mass up to ``floor`` becomes zero.

    State 0 also gains inflow + returning . mass, where ``returning`` may be empty. Rows that only
    empty states feed are skipped, and so are the generations after one that changes no bit.
    """
    before, occupied = np.empty(len(mass)), len(mass)
    for _ in range(generations):
        set_scaled(before, 1.0, mass)
        gained = inflow + dot(returning[:occupied], before)
        changed, last = False, 0
        for row in range(len(mass)):
            if row >= occupied and starts[row] >= occupied:
                break
            change = dot(flow[offsets[row] : offsets[row + 1]], before[starts[row] :])
            value = carried * before[row] + (change if row else change + gained)
            if value > floor:
                last = row
            else:
                value = 0.0
            changed |= value != before[row]
            mass[row] = value
        if not changed:
            return
        occupied = last + 1


@kernel("(i8[::1], i8[::1], f8[::1], f8[::1], f8[::1], f8[::1], f8, i8, i8)")
def eliminate_states(
    starts: Integers,
    offsets: Integers,
    flow: Floats,
    absorbed: Floats,
    inflow: Floats,
    pivots: Floats,
    negligible: float,
    first: int,
    stop: int,
) -> None:
    """Gaussian elimination of states first:stop from (I - T) mass = inflow, in place.

    A pivot is the sum of the ways out of a state (Grassmann, Taksar and Heyman 1985), never
    1 - stay, so nothing is subtracted. A plain LU would lose as many digits as the population size
    has. Each row must include its diagonal.
    """
    fed_stop = first
    for k in range(first, stop):
        while fed_stop < len(starts) and starts[fed_stop] <= k:
            fed_stop += 1
        onward = flow[offsets[k] + k + 1 - starts[k] : offsets[k + 1]]
        pivot = absorbed[k]
        for i in range(k + 1, fed_stop):
            pivot += flow[offsets[i] + k - starts[i]]
        pivots[k] = pivot
        add_scaled(absorbed[k + 1 :], absorbed[k] / pivot, onward)
        for i in range(k + 1, fed_stop):
            entry = offsets[i] + k - starts[i]
            share = flow[entry] / pivot
            if share > negligible:
                inflow[i] += share * inflow[k]
                add_scaled(flow[entry + 1 :], share, onward)


@kernel("(i8[::1], i8[::1], f8[::1], f8[::1], f8[::1])")
def substitute_back(
    starts: Integers, offsets: Integers, flow: Floats, pivots: Floats, mass: Floats
) -> None:
    """Turn the eliminated inflow, in ``mass``, into the fixed point, from the last state down."""
    for k in range(len(mass) - 1, -1, -1):
        onward = flow[offsets[k] + k + 1 - starts[k] : offsets[k + 1]]
        mass[k] = (mass[k] + dot(onward, mass[k + 1 :])) / pivots[k]
