"""Seconds on one core for the kinds of work that the methods share. Each method has its own too.

Costs choose between equally exact routes, share out rows and feed the progress bar. They move an
answer by rounding at most. docs/performance.md compares the forecasts with real runs.
"""

import math

STEP = 6e-5  # Python's share of any step.
MATRIX_FLOP = 1 / 40e9
VECTOR_TERM = 1.5e-10  # One multiply-add in a streaming loop.
MASS = 2.5e-8  # One binomial or Poisson mass.
# The largest matrix that is squared as a dense one: 50 MB a copy.
DENSE_STATES = 2500
# A larger matrix streams from main memory.
_CACHED_ENTRIES = 3e6


def chain_generation(states: float, band: float) -> float:
    """One product with a matrix of ``band`` entries a row."""
    return states * (4e-9 + band * VECTOR_TERM * (1 + 2 * (states * band > _CACHED_ENTRIES)))


def chain_squaring(states: float, generations: float) -> float:
    """Crossing ``generations`` by repeated squaring of the dense matrix."""
    if states > DENSE_STATES:
        return math.inf
    return math.log2(generations + 1) * (2e-5 + states * states * (2 * states * MATRIX_FLOP + 4e-9))


def chain_run(states: float, band: float, generations: float) -> float:
    """The quicker of those two ways."""
    return min(generations * chain_generation(states, band), chain_squaring(states, generations))


def chain_fixed_point(states: float, band: float) -> float:
    """The banded solve for the endless epoch."""
    return states * band * (5e-9 + band * VECTOR_TERM / 4)
