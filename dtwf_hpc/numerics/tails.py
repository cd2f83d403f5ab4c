"""Where distributions are cut. The *tail* is the chance below which a term of a sum is dropped."""

import math

import numpy as np

from dtwf_hpc.arrays import Floats
from dtwf_hpc.demography.generations import GenerationSizes

# No pair of lineages outlives this many generations per genome: exp(-80) is 2e-35.
_LIFETIME_PER_GENOME = 80


def tail_for(population: GenerationSizes) -> float:
    """Chances below this are dropped. A branch can be N long, so larger N needs a finer cut."""
    return min(1e-20, 1e-16 / population.largest)


def trimmed(first: int, chances: Floats, tail: float) -> tuple[int, Floats]:
    """A distribution over first, first + 1, ..., without the ends that are under the tail."""
    kept = np.flatnonzero(chances >= tail)
    return first + int(kept[0]), chances[kept[0] : kept[-1] + 1]


def reach(variance: float, tail: float) -> float:
    """How far a sum of independent coin tosses strays from its mean, but for a chance of ``tail``.

    This is the d that solves Bernstein's bound, exp(-d^2 / (2 variance + 2 d / 3)) = tail.
    """
    third = -math.log(tail) / 3
    return third + math.sqrt(third * third + 6 * third * variance)


def effective_switch(population: GenerationSizes, switch: int | None) -> int | None:
    """The hybrid's switch, or None if it is so old that the hybrid is the DTWF to every digit."""
    horizon = population.endless_from + _LIFETIME_PER_GENOME * int(population.size[-1])
    return None if switch is None or switch > horizon else switch
