"""What follows from a fit's values: its estimates, on both scales, and its shares by decade.

Their intervals are percentiles over draws from the normal distribution that gives the values their
own intervals. Unlike the delta method, that keeps a share between 0 and 1.
"""

import math
from typing import Any

import numpy as np

from dtwf_hpc.arrays import Floats
from dtwf_hpc.commands.dfe.settings import DfeRequest
from dtwf_hpc.effects.families import shares_between
from dtwf_hpc.inference.intervals import Uncertainty
from dtwf_hpc.inference.parameters import Space

# Half are the other half's mirror images. An interval's width is then good to about 2%.
_DRAWS = 2000
_SEED = 0
# The first decade reaches down to 0 from where N |s| is under this, or from 1e-5 if that is less.
_NEARLY_NEUTRAL = 1.0


def decade_edges(genomes: float) -> Floats:
    """The strengths between the decades.

    >>> decade_edges(20_000).tolist()
    [1e-05, 0.0001, 0.001, 0.01, 0.1]
    """
    first = min(math.floor(math.log10(_NEARLY_NEUTRAL / genomes)), -5)
    return np.array([float(f"1e{power}") for power in range(first, 0)])


def derived_arrays(
    request: DfeRequest, space: Space, values: Floats, errors: Uncertainty
) -> dict[str, Any]:
    family, genomes = request.chosen_family, request.demography.ancestral_size
    own, edges = len(values) - request.misidentification, decade_edges(genomes)

    def derive(values: Floats) -> tuple[Floats, Floats, Floats]:
        estimates = family.estimates(values[:own])
        scaled = family.on_dadi_scale(estimates, genomes)
        shares = shares_between(family.distribution(estimates), edges)
        return np.array(list(estimates.values())), np.array(list(scaled.values())), shares

    steps = np.random.default_rng(_SEED).standard_normal((_DRAWS // 2, len(values)))
    variances, directions = np.linalg.eigh(errors.covariance)
    steps = (steps @ (directions * np.sqrt(variances.clip(0))) @ directions.T).clip(-100, 100)
    draws = zip(*(derive(space.moved(values, step)) for step in np.r_[steps, -steps]), strict=True)
    (estimate, scaled, shares), (estimate_draws, scaled_draws, share_draws) = derive(values), draws
    is_loose = bool(errors.undetermined[:own].any())

    def interval(best: Floats, draws: Any, widest: tuple[float, float]) -> Floats:
        if is_loose:
            return np.outer(widest, np.ones(len(best)))
        lower, upper = np.quantile(draws, (0.025, 0.975), axis=0)
        return np.array([np.minimum(lower, best), np.maximum(upper, best)])

    # The search's own intervals serve wherever it moved the estimate itself.
    spread = np.array([errors.standard_error, errors.lower, errors.upper])
    if family.name == "bins":
        deviation = np.where(is_loose, np.inf, np.std(estimate_draws, axis=0))
        spread = np.c_[
            np.vstack((deviation, interval(estimate, estimate_draws, (0, 1)))), spread[:, own:]
        ]
    share_ends = interval(shares, share_draws, (0, 1))
    scaled_ends = interval(scaled, scaled_draws, (-np.inf, np.inf))
    scaled_names = list(family.on_dadi_scale(family.estimates(values[:own]), genomes))
    return {
        "parameter": np.array(family.names + space.names[own:]),
        "estimate": np.r_[estimate, values[own:]],
        "standard_error": spread[0],
        "lower": spread[1],
        "upper": spread[2],
        "dadi_parameter": np.array(scaled_names, dtype=str),
        "dadi_estimate": scaled,
        "dadi_lower": scaled_ends[0],
        "dadi_upper": scaled_ends[1],
        "decade_edge": np.r_[0.0, edges, 1.0],
        "decade_share": shares,
        "decade_lower": share_ends[0],
        "decade_upper": share_ends[1],
    }
