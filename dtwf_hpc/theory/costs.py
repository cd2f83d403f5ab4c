"""Seconds on one core for each kind of step.

These choose between equally exact routes, share out rows and feed the progress bar. They never
change an answer. The rates were measured on the machine of docs/performance.md.
"""

import math

import numpy as np

from dtwf_hpc.arrays import Floats

STEP = 6e-5  # Python's share of any step.
MATRIX_FLOP = 1 / 40e9
VECTOR_TERM = 1.5e-10  # One multiply-add in a streaming loop.
MASS = 2.5e-8  # One binomial or Poisson mass.
RESAMPLED_NODE = 3e-7
RESAMPLED_COUNT = 1.5e-7
BAND_TERM = 5.5e-11  # One multiply-add in the band's products.
RECORD = 8e-7  # One generation of a curve.
COALESCENT_TERM = 1.8e-10
# Entries in a row of the diagonal's transition matrix.
NODE_BAND = 90
# Rows of q that are made from one long row: more need fewer long rows, and more of the cache.
TILE_ROWS = 256
# Rows of the band that share each tile: more spend less on tiles, and take more of the cache.
SLAB_ROWS = 768
# Columns in a strip of the band. It isn't this processor's, since all ranks must plan alike.
_STRIP = 24
# The largest matrix that is squared as a dense one: 50 MB a copy.
DENSE_STATES = 2500
# A larger matrix streams from main memory.
_CACHED_ENTRIES = 3e6


def chain_generation(states: float, band: float) -> float:
    return states * (4e-9 + band * VECTOR_TERM * (1 + 2 * (states * band > _CACHED_ENTRIES)))


def chain_squaring(states: float, generations: float) -> float:
    if states > DENSE_STATES:
        return math.inf
    return math.log2(generations + 1) * (2e-5 + states * states * (2 * states * MATRIX_FLOP + 4e-9))


def chain_run(states: float, band: float, generations: float) -> float:
    return min(generations * chain_generation(states, band), chain_squaring(states, generations))


def chain_fixed_point(states: float, band: float) -> float:
    return states * band * (5e-9 + band * VECTOR_TERM / 4)


def level_generation(lineages: float, depth: float) -> float:
    return lineages * (2e-9 + depth * 5e-10) + depth * depth / 2 * (8e-9 + lineages * VECTOR_TERM)


def level_chain(lineages: float, depth: float) -> float:
    return min(2 * depth + 1, lineages) * (3e-5 + level_generation(lineages, depth))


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


def _spreads(counts: Floats, lineages: float, rate: float) -> tuple[Floats, Floats, float]:
    """The widths of q(. | j) and of q(. | k) in the rows ``counts``, and the mean family."""
    family = rate / -math.expm1(-rate)
    others = np.maximum(lineages - counts, 0)
    return family_width(counts / family, rate), family_width(others / family, rate), family


def band_row(
    counts: Floats, lineages: float, window: float, parent_window: float, rate: float
) -> Floats:
    """The two products for the rows ``counts``, and the moves between their layouts."""
    left, right, family = _spreads(counts, lineages, rate)
    parents = np.minimum(left / family, counts) + _STRIP
    terms = parents * (parent_window + _STRIP) + (window + _STRIP) * np.minimum(
        right / family + _STRIP, parent_window + parents
    )
    return np.asarray(BAND_TERM * terms + (window + 2 * parent_window + parents) * 5e-10)


def band_generation(
    rows: float, lineages: float, window: float, parent_window: float, rate: float
) -> float:
    counts = rows * (np.arange(8) + 0.5) / 8
    products = (rows + _STRIP / 2) * band_row(counts, lineages, window, parent_window, rate)
    left, right, family = _spreads(counts, lineages, rate)
    parents = np.minimum((min(rows, SLAB_ROWS) + left) / family, rows)
    each = 8e-10 * (1 + 0.8 * math.sqrt(rate))
    tiles = parents * (4e-7 + left * each) + (parents + parent_window) * (4e-7 + right * each)
    return float(4 * STEP + (products + math.ceil(rows / SLAB_ROWS) * (4 * STEP + tiles)).mean())


def coalescent_terms(sample_size: int) -> int:
    """The last j of the coalescent's sums. Weights fall as exp(-j^2 / n), so to 1e-35 here."""
    return min(sample_size, math.isqrt(80 * sample_size) + 30)


def coalescent_counts(counts: float, sample_size: int) -> float:
    return STEP + coalescent_terms(sample_size) * (counts * COALESCENT_TERM + 1e-8)
