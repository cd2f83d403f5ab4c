"""The exact chains of one history, sample and dominance, and the scale on which they are smooth."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dtwf_hpc.arrays import Floats
from dtwf_hpc.demography.generations import GenerationSizes
from dtwf_hpc.methods.diagonal.forces import Forces
from dtwf_hpc.methods.diagonal.forecast import forecast_diagonal
from dtwf_hpc.methods.diagonal.in_memory import branch_lengths, site_chances
from dtwf_hpc.numerics.forecast import Forecast
from dtwf_hpc.numerics.steps import StopCheck

# The chains promise nothing below this many generations of branch, or this chance over the rate.
FLOOR = 1e-15
# The scale of strengths turns from linear to logarithmic at this N |s|, for N genomes.
_WEAK_SELECTION = 4.0
# The same for mutation rates, at this N u for the largest N.
_RARE_MUTATION = 0.2
# The scale also magnifies the heterozygote's fitness as that nears 0, down to this fitness.
_NEARLY_STERILE = 1e-3


@dataclass(frozen=True)
class Chains:
    """All that chains share: they differ only in their strength and their mutation rate.

    Attributes:
        sign: That of s: -1 for harmful alleles.
    """

    population: GenerationSizes
    n: int
    max_count: int
    dominance: float
    sign: int = -1

    def spectrum(self, strength: float, rate: float, check_stop: StopCheck) -> Floats:
        """The values at the counts from 0 to ``max_count``, and then their sum over all counts.

        A rate of 0 stands for infinite sites: the values are L(a) in generations, which is 0 at
        the counts 0 and n. With any other rate they are a site's chances, P(a).
        """
        values = np.zeros(self.max_count + 2)
        forces = Forces(self.sign * strength, self.dominance, rate)
        job = self.population, self.n, self.max_count, forces, check_stop
        if rate:
            values[:-1], values[-1] = site_chances(*job)[0], 1.0
        else:
            lengths, values[-1] = branch_lengths(*job)
            values[1 : len(lengths) + 1] = lengths
        return values

    def forecast(self, strength: float, rate: float) -> Forecast:
        forces = Forces(self.sign * strength, self.dominance, rate)
        return forecast_diagonal(self.population, self.max_count, None, forces)

    def position(self, strength: Floats | float) -> Floats:
        """x = log((|s| + c) / (1 + h s)), in which the logarithm of a spectrum is smooth.

        The offset c makes x linear in s where drift outweighs selection. Harmful alleles' counts
        fall as powers of 1 + h s, which the divisor straightens.
        """
        fitness = 1 + _NEARLY_STERILE - self._harm * np.asarray(strength)
        return np.asarray(np.log((strength + self._weak_strength) / fitness))

    def strength(self, position: Floats | float) -> Floats:
        """The inverse of `position`, with both ends exact."""
        ratio = np.exp(position)
        strength = (ratio * (1 + _NEARLY_STERILE) - self._weak_strength) / (1 + self._harm * ratio)
        is_neutral, is_lethal = position <= self.position(0), position >= self.position(1)
        return np.where(is_neutral, 0.0, np.where(is_lethal, 1.0, strength.clip(0, 1)))

    def rate_position(self, rate: Floats | float) -> Floats:
        """y = log(u + c): linear in u where a site's mutations seldom meet."""
        return np.asarray(np.log(rate + _RARE_MUTATION / self.population.largest))

    def rate(self, position: Floats | float) -> Floats:
        """The inverse of `rate_position`."""
        return np.asarray(np.exp(position) - _RARE_MUTATION / self.population.largest)

    @property
    def _harm(self) -> float:
        return self.dominance if self.sign < 0 else 0.0

    @cached_property
    def _weak_strength(self) -> float:
        """Selection starts to tell when it outweighs drift over a genealogy's depth."""
        return min(_WEAK_SELECTION / pair_generations(self.population), 1.0)


def pair_generations(population: GenerationSizes) -> float:
    """About the mean age of two genomes' common ancestor: N, for a constant size N."""
    drift = np.append(np.diff(population.first) / population.size[:-1], math.inf)
    apart = np.exp(-np.concatenate(([0.0], np.cumsum(drift[:-1]))))
    return float(np.sum(apart * population.size * -np.expm1(-drift)))
