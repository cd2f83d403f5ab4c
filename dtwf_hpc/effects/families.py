"""The families of harmful effects that can be fitted or stated."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from dtwf_hpc.arrays import Floats
from dtwf_hpc.effects.laws import Distribution, Gamma, Law, Lognormal, Part, Point, Uniform
from dtwf_hpc.inference.parameters import Parameter

NEUTRAL_SHARE = "neutral_share"
# A mean or a median may lie far beyond -1: that only says that most mutations are lethal.
_WEAKEST, _STRONGEST = 1e-12, 1e4


@dataclass(frozen=True)
class Family:
    """A set of distributions. The search moves their *values*; users see their *estimates*.

    The two differ only for bins. Each value there is a bin's share of what the weaker bins leave,
    so that any values from 0 to 1 make a distribution.

    Attributes:
        edges: For bins, the strengths between them.
    """

    name: str
    dominance: float = 0.5
    has_neutral_share: bool = False
    edges: tuple[float, ...] = ()

    def parameters(self, usual_strength: float) -> tuple[Parameter, ...]:
        def effect(name: str, strongest: float) -> Parameter:
            return Parameter(name, -usual_strength, -strongest, -_WEAKEST, "s")

        def share(name: str, start: float) -> Parameter:
            return Parameter(name, start, 0.0, 1.0, "share", logarithmic=False)

        bins = len(self.edges) + 1
        own = {
            "gamma": [Parameter("shape", 0.3, 1e-3, 1e3), effect("mean", _STRONGEST)],
            "lognormal": [effect("median", _STRONGEST), Parameter("sigma", 2.0, 1e-2, 1e2)],
            "point": [effect("s", 1.0)],
            "bins": [share(f"bin_{i}_of_the_rest", 1 / (bins - i + 1)) for i in range(1, bins)],
        }[self.name]
        return (*own, *[share(NEUTRAL_SHARE, 0.2)] * self.has_neutral_share)

    @property
    def names(self) -> list[str]:
        """Those of the estimates."""
        if self.name != "bins":
            return [parameter.name for parameter in self.parameters(1.0)]
        shares = [f"share_{i}" for i in range(1, len(self.edges) + 2)]
        return shares + [NEUTRAL_SHARE] * self.has_neutral_share

    def estimates(self, values: Floats) -> dict[str, float]:
        """Shares are of all new mutations, the neutral ones included."""
        if self.name == "bins":
            own, neutral = values[: len(self.edges)], values[len(self.edges) :]
            shares = np.cumprod(np.r_[1 - neutral.sum(), 1 - own]) * np.r_[own, 1]
            values = np.r_[shares, neutral]
        return dict(zip(self.names, values.tolist(), strict=True))

    def distribution(self, estimates: Mapping[str, float]) -> Distribution:
        neutral = estimates.get(NEUTRAL_SHARE, 0.0)
        if self.name == "bins":
            parts = [
                Part(estimates[f"share_{i}"], Uniform(*ends), self.dominance)
                for i, ends in enumerate(pairwise((0.0, *self.edges, 1.0)), 1)
            ]
        else:
            parts = [Part(1 - neutral, self._law(estimates), self.dominance)]
        return (*parts, *[Part(neutral, Point(0.0), self.dominance)] * (neutral > 0))

    def on_dadi_scale(self, estimates: Mapping[str, float], genomes: float) -> dict[str, float]:
        """In terms of gamma = N s / 2, for N ancestral ``genomes``.

        ``scale`` and ``mu`` describe |gamma|, as dadi's own gamma and lognormal do.
        """
        scaled = {
            name: value * genomes / 2
            for name, value in estimates.items()
            if name in ("mean", "median", "s")
        }
        if self.name == "gamma":
            scaled["scale"] = -scaled["mean"] / estimates["shape"]
        if self.name == "lognormal":
            scaled["mu"] = float(np.log(-scaled["median"]))
        return {"gamma" if name == "s" else name: value for name, value in scaled.items()}

    def _law(self, estimates: Mapping[str, float]) -> Law:
        if self.name == "gamma":
            return Gamma(estimates["shape"], -estimates["mean"])
        if self.name == "lognormal":
            return Lognormal(-estimates["median"], estimates["sigma"])
        return Point(abs(estimates["s"]))


def shares_between(distribution: Distribution, edges: Floats) -> Floats:
    """The shares of mutations up to the first edge, between the edges, and beyond the last."""
    below = [sum(p.share * p.law.share_up_to(edge) for p in distribution) for edge in edges]
    return np.diff([0.0, *below, 1.0]).clip(0, 1)
