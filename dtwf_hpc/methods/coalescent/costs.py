"""Seconds on one core for the steps of this method. See ``numerics.costs``."""

from dtwf_hpc.methods.coalescent.series import coalescent_terms
from dtwf_hpc.numerics.costs import STEP

COALESCENT_TERM = 1.8e-10


def coalescent_counts(counts: float, sample_size: int) -> float:
    return STEP + coalescent_terms(sample_size) * (counts * COALESCENT_TERM + 1e-8)
