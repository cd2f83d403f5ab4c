"""Seconds on one core for the steps of this method. See ``numerics.costs``."""

import math

import numpy as np

from dtwf_hpc.arrays import Floats
from dtwf_hpc.methods.ancestry.costs import family_width
from dtwf_hpc.numerics.costs import STEP, VECTOR_TERM

BAND_TERM = 5.5e-11  # One multiply-add in the band's products.
# Rows of the band that share each tile: more spend less on tiles, and take more of the cache.
SLAB_ROWS = 768
# Columns in a strip of the band. It isn't this processor's, since all ranks must plan alike.
_STRIP = 24


def level_generation(lineages: float, depth: float) -> float:
    """One generation on one level, which loses up to ``depth`` lineages."""
    sharing = depth * depth / 2 * (8e-9 + 2 * lineages * VECTOR_TERM)
    return 8e-8 + lineages * (7e-9 + depth * 9e-10) + sharing


def level_chain(lineages: float, depth: float) -> float:
    """Building that generation's matrix."""
    return min(2 * depth + 1, lineages) * (3e-5 + level_generation(lineages, depth))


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
    """One generation of the whole window: the products, and the tiles of q for each slab."""
    counts = rows * (np.arange(8) + 0.5) / 8
    products = (rows + _STRIP / 2) * band_row(counts, lineages, window, parent_window, rate)
    left, right, family = _spreads(counts, lineages, rate)
    parents = np.minimum((min(rows, SLAB_ROWS) + left) / family, rows)
    each = 8e-10 * (1 + 0.8 * math.sqrt(rate))
    tiles = parents * (4e-7 + left * each) + (parents + parent_window) * (4e-7 + right * each)
    return float(4 * STEP + (products + math.ceil(rows / SLAB_ROWS) * (4 * STEP + tiles)).mean())
