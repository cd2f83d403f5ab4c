"""How finely the diagonal must work under given forces: its tail, its nodes and its oldest epoch.

Two estimates decide this. Each errs on the safe side, and neither enters an answer.

- The *potential* Phi(j) = 2 sum_{i <= j} (logit p(i / N) - logit(i / N)) is about the logarithm of
  the stationary density. A *well* is a count from which Phi falls on both sides, and its *depth* is
  that fall. Alleles stay in it for up to exp(depth) generations, so chances that much smaller than
  usual matter there.
- The *narrowing* is the largest value of p'(x)^2 x (1 - x) / (p (1 - p)). Selection narrows the
  summand as if there were that many times as many children.
"""

import math
from dataclasses import dataclass

import numpy as np

from dtwf_hpc.arrays import Floats
from dtwf_hpc.demography.generations import GenerationSizes
from dtwf_hpc.errors import InputError
from dtwf_hpc.methods.diagonal import costs
from dtwf_hpc.methods.diagonal.forces import NEUTRAL, Forces
from dtwf_hpc.methods.diagonal.nodes import nodes_for
from dtwf_hpc.numerics.tails import tail_for
from dtwf_hpc.numerics.vectors import NEGLIGIBLE

# A deeper well would take the tail below the smallest float.
_DEEPEST_WELL = 550
# Behind such a barrier, fixation has a chance under exp(-100): Phi is at most twice too high.
_SEALED = 200
# Mass never multiplies, so this much at each node of each generation adds up to under 1e-18.
_FLOOR = 1e-32
_GRID_POINTS = 400


@dataclass(frozen=True)
class Resolution:
    """The cuts and the node spacing that keep the promised accuracy.

    Attributes:
        tail: Binomial chances below this are dropped.
        floor: A node's mass below this becomes zero, so that empty nodes cost nothing.
        narrowing: The factor on the number of children, in the rule for the nodes.
        root: A count that a site visits often. Its stationary chances are found relative to that.
    """

    tail: float
    floor: float = NEGLIGIBLE
    narrowing: float = 1.0
    root: int = 0

    @classmethod
    def of(cls, population: GenerationSizes, forces: Forces) -> "Resolution":
        """Raises `InputError` where the oldest epoch is beyond the range of floats."""
        tail, floor = tail_for(population), _FLOOR
        if forces == NEUTRAL:
            return cls(tail)
        smallest = int(population.size.min())
        if forces.is_recurrent:
            # The promise is relative to u, and a fixed site stays so for 1 / (N v) generations.
            leaving_fixation = min(1.0, smallest * forces.back_mutation_rate or 1.0)
            tail = min(tail, 1e-18 * forces.mutation_rate * leaving_fixation)
            floor *= forces.mutation_rate * leaving_fixation
        root, depth = _root_and_depth(int(population.size[-1]), forces)
        if depth > _DEEPEST_WELL:
            raise InputError(_too_deep(forces))
        tail *= math.exp(-depth)
        return cls(tail, floor, _narrowing(population, forces, tail), root)

    @property
    def negligible(self) -> float:
        """What a stored matrix rounds to zero."""
        return min(NEGLIGIBLE, self.tail)

    @property
    def band(self) -> float:
        """About how many entries of a row lie above the tail."""
        reach_squared = max(1.0, math.log(self.tail) / math.log(1e-27))
        return costs.NODE_BAND * math.sqrt(reach_squared * (1 + self.narrowing) / 2)


def _log_odds_gain(counts: Floats, size: float, forces: Forces) -> Floats:
    """logit p(x) - logit x."""
    p, q = forces.chances(counts, size)
    return np.log(np.maximum(p, 1e-300) / counts) - np.log(np.maximum(q, 1e-300) / (size - counts))


def _root_and_depth(size: int, forces: Forces) -> tuple[int, float]:
    """The root for the oldest epoch, and the depth of the deepest well that must be left."""
    counts = nodes_for(size, size).counts.astype(float)
    if len(counts) < 2:
        return 0, 0.0
    gain = _log_odds_gain(counts, size, forces)
    potential = np.concatenate(([0.0], np.cumsum((gain[1:] + gain[:-1]) * np.diff(counts))))

    def barriers(towards_first: Floats) -> Floats:
        return towards_first - np.minimum.accumulate(towards_first)

    if forces.back_mutation_rate:
        peak = int(potential.argmax())
        depth = max(barriers(potential[peak:]).max(), barriers(potential[peak::-1]).max())
        return int(counts[peak]), float(depth)
    to_loss, to_fixation = barriers(potential), barriers(potential[::-1])[::-1]
    if forces.resets and to_fixation.max() > _SEALED:
        return int(counts[to_fixation.argmax()]), 0.0
    return 0, float(np.minimum(to_loss, to_fixation).max())


def _narrowing(population: GenerationSizes, forces: Forces, tail: float) -> float:
    """Over the frequencies that alleles reach. It is rounded up, so that all machines agree."""
    size = float(population.largest + 1)
    counts = size / (1 + np.exp(np.linspace(1, -1, _GRID_POINTS) * math.log(size)))
    x, y = counts / size, (size - counts) / size
    p, q = forces.chances(counts, size)
    # The variance of arcsin sqrt(frequency) is the same at every frequency.
    slope = np.diff(np.arctan2(np.sqrt(p), np.sqrt(q))) / np.diff(
        np.arctan2(np.sqrt(x), np.sqrt(y))
    )
    # By Chernoff's bound, no generation jumps a frequency that selection guards this well.
    divergence = x * np.log(x / np.maximum(p, 1e-300)) + y * np.log(y / np.maximum(q, 1e-300))
    guarded = (p < x) & (population.size.min() * divergence > 50 - math.log(tail))
    # With back mutation, though, a site may have been beyond it for ever.
    if forces.back_mutation_rate:
        guarded &= np.logical_and.accumulate((p < x)[::-1])[::-1]
    reached = slope[: guarded.argmax() + 1] if guarded.any() else slope
    return max(1.0, math.ceil(16 * float(reached.max()) ** 2 - 0.01) / 16)


def _too_deep(forces: Forces) -> str:
    which = f"With --selection {forces.selection:g} and --dominance {forces.dominance:g}"
    if forces.is_recurrent:
        return (
            f"{which}, the oldest epoch has two stable frequencies, and a site practically never "
            "moves between them, so it has no equilibrium to start from. "
            "Leave out --back-mutation-rate: the site then starts from the ancestral allele."
        )
    return (
        f"{which}, the heterozygote's advantage keeps alleles in the oldest epoch for so long that "
        "their branch lengths would overflow. Use dtwf-hpc sites, whose chances stay finite."
    )
