"""Seconds on one core for the steps of this method. See ``numerics.costs``."""

import math

import numpy as np

from dtwf_hpc.arrays import Floats
from dtwf_hpc.numerics.costs import STEP, VECTOR_TERM

RECORD = 8e-7  # One generation of a curve.
# Rows of q that are made from one long row: more need fewer long rows, and more of the cache.
TILE_ROWS = 256


def merger_tally(merging_pairs: float) -> float:
    """The mergers' tallies, for one number of lineages."""
    return 3e-7 + 1.5e-8 * math.sqrt(merging_pairs)


def sparse_generation(window: float, depth: float, *, varying: bool, mergers: bool) -> float:
    seconds = 5e-8 + depth * (5e-9 + window * VECTOR_TERM)
    return seconds + varying * window * (1e-8 + depth * 3e-9 + mergers * merger_tally(0))


def family_width(parents: Floats | float, rate: float) -> Floats:
    """About how many totals q(. | j) spreads over, when families are Poisson(rate), not empty."""
    return np.asarray(6 + 19 * np.sqrt(parents * rate * (1 + rate) / (2 + rate)))


def crowded_generation(rows: float, parents: float, rate: float) -> float:
    width = float(family_width(parents, rate))
    return 5 * STEP + rows * 1.5e-7 + width * (width + 5 * rows) * VECTOR_TERM / 2
