"""What a reader of a fit should be told, in plain sentences."""

from collections.abc import Sequence

import numpy as np

from dtwf_hpc.arrays import Floats
from dtwf_hpc.inference.goodness import Goodness
from dtwf_hpc.inference.intervals import Uncertainty
from dtwf_hpc.inference.parameters import ORDER_GAP, Space
from dtwf_hpc.inference.problem import Problem
from dtwf_hpc.inference.scoring import Optimum
from dtwf_hpc.text.messages import listing

NOT_CONVERGED = (
    "The search did NOT converge, so these are not the best estimates, and their intervals don't "
    "hold. Try more --starts, another start, or fewer parameters."
)
# Starts within this much log-likelihood of the best agree with it: one standard error.
AGREEMENT = 0.5
_POOR_FIT = 1e-3
# A coordinate this near to its limit is at it.
_TOUCHING = 1e-4
# With fewer resamples, a standard error is itself uncertain by more than 10%.
_ENOUGH_RESAMPLES = 50
_NAMES_SHOWN = 8


def diagnose(
    problem: Problem,
    best: Optimum,
    starts: Sequence[Optimum],
    errors: Uncertainty,
    goodness: Goodness,
) -> list[str]:
    """The warnings for the fit ``best``, the gravest first. ``starts`` are what `search` gave."""
    warnings = [] if best.converged else [NOT_CONVERGED]
    warnings += _at_bounds(problem.space, best.values) + _undetermined(problem.space, errors)
    if 2 * (agreeing := agreeing_starts(starts)) <= len(starts) > 1:
        warnings.append(
            f"The starts disagree: only {agreeing} of {len(starts)} reached the best "
            "log-likelihood, so a better fit may exist. Try more --starts."
        )
    if goodness.p_value < _POOR_FIT:
        noise = "resamples" if errors.method == "godambe" else "noise of unlinked sites"
        warnings.append(
            f"The fit is poor: chi-square is {goodness.chi_square:,.0f} on "
            f"{goodness.degrees_of_freedom:,} degrees of freedom, more than the {noise} can "
            "explain. The intervals assume that the model is right. Plot the residuals."
        )
    if 0 < (resamples := len(problem.likelihood.data.resamples)) < _ENOUGH_RESAMPLES:
        warnings.append(
            f"Only {resamples} resamples were given, so the intervals are rough. "
            f"Give {_ENOUGH_RESAMPLES} or more."
        )
    return warnings


def agreeing_starts(starts: Sequence[Optimum]) -> int:
    best = max(one.log_likelihood for one in starts)
    return sum(one.log_likelihood > best - AGREEMENT for one in starts)


def describe_method(method: str, resamples: int) -> str:
    """The sentence that says where the intervals come from."""
    if method == "godambe":
        return (
            f"Intervals are from Godambe's information, with {resamples:,} resamples, "
            "so they allow for linkage."
        )
    return (
        "Intervals are from Fisher's information. They assume unlinked sites, and are too narrow "
        "for linked ones: --bootstraps allows for linkage."
    )


def _at_bounds(space: Space, values: Floats) -> list[str]:
    here, names, warnings = space.coordinates(values), space.names, []
    reach = np.where(space.logarithmic, _TOUCHING, _TOUCHING**2)
    is_free = space.bounds[0] < space.bounds[1]
    for side, bounds in zip(("lower", "upper"), space.bounds, strict=True):
        touching = np.flatnonzero(is_free & (np.abs(here - space.coordinates(bounds)) < reach))
        if len(touching):
            listed = listing([f"{names[i]} = {bounds[i]:,.6g}" for i in touching], _NAMES_SHOWN)
            warnings.append(
                f"At the {side} bound: {listed}. The best value may lie beyond it, and an "
                "interval at a bound is only a rough guide."
            )
    warnings += [
        f"{names[i]} and {names[j]} have met at the bound that keeps them in order. "
        "The data may call for a simpler model, or for another order."
        for i, j in space.orders
        if here[i] - here[j] < ORDER_GAP + _TOUCHING
    ]
    return warnings


def _undetermined(space: Space, errors: Uncertainty) -> list[str]:
    loose = [name for name, is_so in zip(space.names, errors.undetermined, strict=True) if is_so]
    if not loose:
        return []
    if len(loose) == 1:
        return [
            f"The data don't determine {loose[0]}, so it has no finite interval, and any others "
            "may be too narrow. Fix it."
        ]
    return [
        f"The data can't tell apart, or don't determine, {listing(loose, _NAMES_SHOWN)}: other "
        "values fit as well, so they have no finite intervals, and any others may be too narrow. "
        "Fix one of them, or simplify."
    ]
