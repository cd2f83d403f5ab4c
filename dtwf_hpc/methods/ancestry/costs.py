"""Seconds on one core for the steps of this method. See ``numerics.costs``."""

import math

import numpy as np

from dtwf_hpc.arrays import Floats
from dtwf_hpc.methods.ancestry.tally_kernels import tally_count
from dtwf_hpc.numerics.costs import MASS, STEP, VECTOR_TERM

RECORD = 8e-7  # One generation of a curve.
# Rows of q that are made from one long row: more need fewer long rows, and more of the cache.
TILE_ROWS = 256
# Larger mergers than about this are too rare to be worked out.
_LARGEST_LIKELY_MERGER = 40


def tally_table(window: float, merging_pairs: float, max_k: int) -> float:
    """The mergers' tallies for each of ``window`` numbers of lineages. Nothing without ``max_k``.

    A large table is written column by column, so many k cost more than their sums.
    """
    if not max_k:
        return 0.0
    k_mergers = min(max_k, _LARGEST_LIKELY_MERGER) * MASS
    return window * (2e-7 + 1.5e-8 * math.sqrt(merging_pairs) + k_mergers + max_k * 3.5e-9)


def sparse_generation(window: float, depth: float, max_k: int, *, varying: bool) -> float:
    """One generation by the table of losses, which a ``varying`` size must make afresh."""
    rows = depth + tally_count(max_k)
    seconds = 2e-7 + rows * (3e-8 + window * VECTOR_TERM)
    if varying:
        seconds += window * (1e-8 + depth * 3e-9) + tally_table(window, 0, max_k)
    return seconds


def family_width(parents: Floats | float, rate: float) -> Floats:
    """About how many totals q(. | j) spreads over, when families are Poisson(rate), not empty."""
    return np.asarray(6 + 19 * np.sqrt(parents * rate * (1 + rate) / (2 + rate)))


def crowded_generation(rows: float, parents: float, rate: float) -> float:
    """One generation by Poisson families, for ``rows`` numbers of parents near ``parents``."""
    width = float(family_width(parents, rate))
    return 5 * STEP + rows * 1.5e-7 + width * (width + 5 * rows) * VECTOR_TERM / 2
