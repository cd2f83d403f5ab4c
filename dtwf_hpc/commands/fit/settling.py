"""Settle on the optimum of a model that is too slow, or too stepped, to be searched itself.

A *round* measures the model at an anchor, climbs the smooth model that is corrected to agree with
it there, and anchors at the top. The rounds end at an anchor that the climb can't better, so the
likelihood that is reported is the measured model's own.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from dtwf_hpc.arrays import Floats
from dtwf_hpc.commands.fit.corrections import Corrector
from dtwf_hpc.commands.fit.model import Correction
from dtwf_hpc.inference.scoring import Optimum, climb
from dtwf_hpc.numerics.steps import Memo, Sweep, all_parts

Measure: TypeAlias = Callable[[Memo, Floats, Correction | None], Sweep[Correction]]

# An anchor this near to the top, in log-likelihood, is within 0.05 standard errors of it.
_SETTLED_GAIN = 1.25e-3
# Where rounds are cheap they go on to 0.005 standard errors.
FINE_GAIN = 1.25e-5
_MOST_ROUNDS = 15


class Settled(NamedTuple):
    optimum: Optimum
    correction: Correction | None


def settle(
    memo: Memo, corrector: Corrector, measure: Measure, start: Settled, gain: float = _SETTLED_GAIN
) -> Sweep[Settled]:
    """If the rounds run out, the best anchor is returned, as not converged."""
    anchor, correction = _anchor_for(corrector, start.optimum.values), start.correction
    visited, iterations = list[Settled](), start.optimum.iterations
    for number in range(1, _MOST_ROUNDS + 1):
        now = memo.setdefault(f"round {number}", {})
        correction = yield from measure(now.setdefault("measure", {}), anchor, correction)
        top = yield from climb_corrected(now, corrector, correction, f"round {number}")
        following, iterations = _anchor_for(corrector, top.values), iterations + top.iterations
        here, there = yield from log_likelihoods(now, corrector, correction, anchor, following)
        if there - here < gain:
            return Settled(Optimum(anchor, here, top.converged, iterations), correction)
        visited.append(Settled(Optimum(anchor, here, False, iterations), correction))
        # Whole values can send each other back and forth. The best of them is then the top.
        if is_cycle := any((following == one.optimum.values).all() for one in visited):
            break
        anchor = following
    best = max(visited, key=lambda one: one.optimum.log_likelihood)
    return best._replace(optimum=best.optimum._replace(converged=is_cycle and top.converged))


def climb_corrected(
    memo: Memo, corrector: Corrector, correction: Correction, label: str
) -> Sweep[Optimum]:
    """Climb from the anchor. For the DTWF, then pin the times to whole generations and climb on."""
    model, family, space = corrector.model, corrector.family, corrector.space
    problem = model.problem(family, space, correction)
    top = yield from climb(memo.setdefault("climb", {}), problem, correction.anchor, label)
    times = [index for index, grid in enumerate(family.grids) if grid.is_time]
    if corrector.theory != "dtwf" or not times:
        return top
    whole = family.whole(top.values, space)
    pinned = space.with_bounds({index: (whole[index], whole[index]) for index in times})
    problem = model.problem(family, pinned, correction)
    last = yield from climb(memo.setdefault("pinned", {}), problem, whole, label)
    return last._replace(converged=top.converged and last.converged)


def log_likelihoods(
    memo: Memo, corrector: Corrector, correction: Correction | None, *points: Floats
) -> Sweep[list[float]]:
    """They are parts, so that all ranks decide from the same digits."""
    problem = corrector.model.problem(corrector.family, corrector.space, correction)
    return all_parts(
        memo.setdefault("likelihoods", {}),
        "likelihood",
        [problem.seconds] * len(points),
        lambda part, _: problem.likelihood.log_likelihood(problem.expected(points[part])),
    )


def _anchor_for(corrector: Corrector, values: Floats) -> Floats:
    values = values.clip(*corrector.space.bounds)
    return corrector.family.whole(values, corrector.space) if corrector.theory == "dtwf" else values
