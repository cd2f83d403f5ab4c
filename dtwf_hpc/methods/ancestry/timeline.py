"""Which generations a curve over time lists."""

import bisect
import math

import numpy as np

from dtwf_hpc.arrays import Integers
from dtwf_hpc.demography.generations import GenerationSizes
from dtwf_hpc.demography.history import Demography
from dtwf_hpc.methods.coalescent.intensity import intensity_at

# A curve ends when this many lineages are expected besides the last one.
_SPARE_LINEAGES = 0.01


def last_generation(demography: Demography, population: GenerationSizes, n: int) -> int:
    """When about one lineage is left under either theory: E[A] - 1 = 3 (n-1)/(n+1) exp(-Omega)."""
    needed = math.log(3 * (n - 1) / (n + 1) / _SPARE_LINEAGES)
    oldest = math.ceil(demography.epochs[-1].recent_time)
    candidates = np.arange(1, 1025) * math.ceil(
        (oldest + needed * demography.ancestral_size + 1) / 1024
    )
    while True:
        clocks = np.minimum(
            intensity_at(demography, candidates.astype(float)), population.drift(candidates)
        )
        found = min(bisect.bisect_left(clocks, needed), len(candidates) - 1)
        spacing = int(candidates[1] - candidates[0])
        if spacing == 1:
            return int(candidates[found])
        candidates = candidates[found] - spacing + np.arange(1, 1025) * math.ceil(spacing / 1024)


def thinned(last: int, dense: int, per_doubling: int) -> Integers:
    """Generations 0 to ``last``: all up to ``dense``, then evenly spaced in each doubling."""
    parts = [np.arange(min(dense, last))]
    while dense < last:
        parts.append(np.arange(dense, min(2 * dense, last), max(dense // per_doubling, 1)))
        dense *= 2
    return np.concatenate([*parts, [last]])
