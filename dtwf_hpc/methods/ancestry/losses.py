"""Generations that lose few enough lineages for the paper's p_{m,m-d} to be tabled."""

import math
from dataclasses import dataclass

import numpy as np

from dtwf_hpc.arrays import Floats
from dtwf_hpc.methods.ancestry.loss_kernels import count_families, fill_loss_table

# Up to this many lineages, every entry of the table fits a float at any population size.
FEW_LINEAGES = 200
_LARGEST_SCALE = 16.0
# With more lineages, the most pairs that may merge in an average generation.
_FEW_PAIRS = 4


def smallest_sparse_size(lineages: float) -> float:
    """The smallest population in which this many lineages lose few."""
    return 1 if lineages <= FEW_LINEAGES else lineages * lineages / (2 * _FEW_PAIRS)


def deepest_loss(lineages: int, size: int, tail: float) -> int:
    """The most lineages that a generation loses, but for chances under the tail.

    Losing d takes d merging pairs, so its chance is at most pairs^d / d!.
    """
    pairs = lineages * (lineages - 1) / (2 * size)
    depth, log_bound = 0, 0.0
    while depth < lineages - 1:
        log_bound += math.log(pairs / (depth + 1))
        if log_bound < math.log(tail * min(pairs, 1)):
            break
        depth += 1
    return depth


@dataclass(frozen=True)
class Losses:
    """The Stirling numbers for up to ``lineages`` lineages, scaled to suit the smallest size."""

    lineages: int
    scale: float
    families: Floats

    @classmethod
    def of(cls, lineages: int, smallest_size: int, tail: float) -> "Losses":
        scale = min(lineages / smallest_size, _LARGEST_SCALE)
        families = np.empty((deepest_loss(lineages, smallest_size, tail) + 1, lineages + 1))
        count_families(scale, families)
        return cls(lineages, scale, families)

    def table(self, size: int, fewest: int = 1) -> tuple[Floats, Floats]:
        """P(lose d | m) at [d, m], and carried[m]. Where that is 1, row 0 holds P(lose 0) - 1."""
        table, carried = np.zeros_like(self.families), np.zeros(self.lineages + 1)
        fill_loss_table(fewest, self.lineages + 1, size, self.families, self.scale, table, carried)
        return table, carried
