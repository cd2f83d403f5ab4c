"""A few thousand allele counts that stand in for all N - 1 in the diagonal's sum.

The summand is smooth on the scale of a binomial's width, so every s-th term, times s, gives the
full sum to rounding. Smooth ramps hand over from each stride s to the next, 2s, as the width grows
away from the two ends.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from dtwf_hpc.arrays import Floats, Integers
from dtwf_hpc.methods.diagonal.kernels import RAMP_WIDTHS, place_nodes

# The summand's standard deviation, d, and a ramp's width, w, in strides. Larger ones keep more
# nodes. The aliasing error is exp(-2 pi^2 / (1 / d^2 + 2 / w^2)), which these make 1e-18.
_STRIDES_PER_WIDTH = 1.875
_RAMP_STRIDES = 3.2
# New mutations make the counts below this rough, so all of them are kept.
_ROUGH_COUNTS = 20


@dataclass(frozen=True)
class Nodes:
    size: int
    counts: Integers
    weights: Floats

    def __len__(self) -> int:
        return len(self.counts)


@lru_cache(maxsize=4)
def nodes_for(size: int, child_size: int) -> Nodes:
    """The nodes of a generation of ``size`` genomes, from which ``child_size`` are drawn."""
    centres, widths = [0.0], [0.0]
    while True:
        stride = 2 ** len(centres)
        variance = (_STRIDES_PER_WIDTH * stride) ** 2 * (1 + child_size / size)
        if 4 * variance > size:
            break
        wide_enough = 2 * variance / (1 + math.sqrt(1 - 4 * variance / size))
        width = _RAMP_STRIDES * stride
        centre = max(wide_enough, _ROUGH_COUNTS) + RAMP_WIDTHS * width
        if centre + RAMP_WIDTHS * width > size / 2:
            break
        centres.append(centre)
        widths.append(width)
    room = int(1.5 * node_estimate(size, child_size))
    while True:
        counts, weights = np.empty(room, dtype=np.int64), np.empty(room)
        found = place_nodes(size, np.array(centres), np.array(widths), counts, weights)
        if found <= room:
            return Nodes(size, counts[:found], weights[:found])
        room = found


def node_estimate(size: float, child_size: float) -> float:
    return min(size - 1, 300 + 8.5 * math.sqrt(size + child_size))
