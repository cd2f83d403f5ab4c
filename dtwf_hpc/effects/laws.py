"""Laws of the strength |s|, and rules that integrate over them."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.special import gammainc, gammaincc, gammainccinv, gammaincinv, gammaln, ndtr

from dtwf_hpc.arrays import Floats

# Below this strength an allele is neutral to 1e-9, even among 10^10 genomes.
_WEAKEST = 1e-19
# Panels end at these strengths. No law is centred below 1e-12, so the lowest panels are wider.
_PANEL_ENDS = np.concatenate(([1e-19, 1e-17], np.logspace(-15, -10.5, 10), np.logspace(-10, 0, 41)))
# A law whose logarithm has a smaller standard deviation also has panels of its own, which end at
# these normal scores. All broader laws share their nodes, so spectra there are found once.
_NARROW = 0.7
_SCORES = np.arange(-9.0, 10.0, 1.5)
_ABSCISSAE, _WEIGHTS = np.polynomial.legendre.leggauss(8)


class Rule(NamedTuple):
    """The integral of f over a law is the sum of ``weights`` times f(``strengths``)."""

    strengths: Floats
    weights: Floats


@dataclass(frozen=True)
class Point:
    """All mutations have one strength."""

    strength: float

    def share_up_to(self, strength: float) -> float:
        return float(self.strength <= strength)

    def rule(self, weakest: float = 0.0, strongest: float = 1.0) -> Rule:
        is_inside = weakest <= self.strength <= strongest
        return Rule(np.array([self.strength]), np.array([float(is_inside)]))


class Spread(ABC):
    """A law with a density. Its mass beyond a strength of 1 counts as being at 1."""

    @abstractmethod
    def share_up_to(self, strength: float) -> float: ...

    @abstractmethod
    def _share_beyond(self, strength: float) -> float:
        """1 - `share_up_to`, with all its digits where it is small."""

    @abstractmethod
    def _density(self, strength: Floats) -> Floats:
        """Per unit of the strength's natural logarithm."""

    @abstractmethod
    def _landmarks(self) -> Floats:
        """Further ends for the panels, where the density jumps or is narrow."""

    def rule(self, weakest: float = 0.0, strongest: float = 1.0) -> Rule:
        """Gauss-Legendre panels in the logarithm, for the mass between two strengths.

        The mass below the first panel is put at 0, and that beyond 1 at 1, so none is dropped.

        >>> round(float(Gamma(shape=0.01, mean=0.5).rule().weights.sum()), 10)
        1.0
        """
        ends = np.concatenate((_PANEL_ENDS, self._landmarks()))
        ends = np.log(np.unique(ends.clip(max(weakest, _WEAKEST), strongest)))
        half = np.diff(ends)[:, None] / 2
        strengths = np.exp(ends[:-1, None] + half * (1 + _ABSCISSAE))
        below = self.share_up_to(_WEAKEST) if weakest == 0 else 0.0
        beyond = self._share_beyond(1.0) if strongest == 1 else 0.0
        weights = np.r_[below, (half * _WEIGHTS * self._density(strengths)).ravel(), beyond]
        return Rule(np.r_[0.0, strengths.ravel(), 1.0], weights)


@dataclass(frozen=True)
class Gamma(Spread):
    """Density proportional to x^(shape - 1) exp(-x shape / mean)."""

    shape: float
    mean: float

    @property
    def _scale(self) -> float:
        return self.mean / self.shape

    def share_up_to(self, strength: float) -> float:
        return float(gammainc(self.shape, strength / self._scale))

    def _share_beyond(self, strength: float) -> float:
        return float(gammaincc(self.shape, strength / self._scale))

    def _density(self, strength: Floats) -> Floats:
        scaled = strength / self._scale
        return np.asarray(np.exp(self.shape * np.log(scaled) - scaled - gammaln(self.shape)))

    def _landmarks(self) -> Floats:
        tails = ndtr(_SCORES[_SCORES <= 0] if self.shape**-0.5 < _NARROW else np.zeros(0))
        quantiles = np.r_[gammaincinv(self.shape, tails), gammainccinv(self.shape, tails)]
        return np.asarray(self._scale * quantiles)


@dataclass(frozen=True)
class Lognormal(Spread):
    """The natural logarithm of the strength is normal, with standard deviation ``sigma``."""

    median: float
    sigma: float

    def share_up_to(self, strength: float) -> float:
        return float(ndtr(math.log(strength / self.median) / self.sigma)) if strength else 0.0

    def _share_beyond(self, strength: float) -> float:
        return float(ndtr(math.log(self.median / strength) / self.sigma))

    def _density(self, strength: Floats) -> Floats:
        score = np.log(strength / self.median) / self.sigma
        return np.asarray(np.exp(-(score**2) / 2) / (self.sigma * math.sqrt(2 * math.pi)))

    def _landmarks(self) -> Floats:
        return self.median * np.exp(self.sigma * _SCORES) if self.sigma < _NARROW else np.zeros(0)


@dataclass(frozen=True)
class Uniform(Spread):
    """Even between two strengths."""

    weakest: float
    strongest: float

    def share_up_to(self, strength: float) -> float:
        return min(max((strength - self.weakest) / (self.strongest - self.weakest), 0.0), 1.0)

    def _share_beyond(self, strength: float) -> float:
        return 1 - self.share_up_to(strength)

    def _density(self, strength: Floats) -> Floats:
        is_inside = (strength > self.weakest) & (strength < self.strongest)
        return np.where(is_inside, strength / (self.strongest - self.weakest), 0.0)

    def _landmarks(self) -> Floats:
        return np.array([self.weakest, self.strongest])


Law: TypeAlias = Point | Spread


class Part(NamedTuple):
    """A ``share`` of new mutations, with strengths drawn from ``law``.

    Only the draws from ``weakest`` to ``strongest`` belong to the part. That lets the dominance
    depend on the strength. ``sign`` is that of s.
    """

    share: float
    law: Law
    dominance: float = 0.5
    sign: int = -1
    weakest: float = 0.0
    strongest: float = 1.0

    def rule(self) -> Rule:
        strengths, weights = self.law.rule(self.weakest, self.strongest)
        return Rule(strengths, self.share * weights)


# A distribution of fitness effects.
Distribution: TypeAlias = tuple[Part, ...]
