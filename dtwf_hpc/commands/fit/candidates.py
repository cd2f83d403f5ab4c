"""One family's fit: under a smooth model from many starts, and then near the DTWF."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from dtwf_hpc.arrays import Floats
from dtwf_hpc.commands.fit.corrections import Corrector
from dtwf_hpc.commands.fit.families import Family
from dtwf_hpc.commands.fit.model import Correction, SiteModel
from dtwf_hpc.commands.fit.settling import FINE_GAIN, Settled, settle
from dtwf_hpc.inference.parameters import Space
from dtwf_hpc.inference.scoring import Optimum
from dtwf_hpc.inference.search import search
from dtwf_hpc.numerics.steps import Memo, Sweep


@dataclass(frozen=True)
class Candidate:
    """``starts`` holds the smooth model's optimum from each start, best first."""

    family: Family
    space: Space
    starts: list[Optimum]
    settled: Settled


def searched(
    memo: Memo,
    model: SiteModel,
    family: Family,
    space: Space,
    starts: Sequence[Floats],
    label: str,
    correction: Correction | None = None,
) -> Sweep[Candidate]:
    """Under the coalescent, times the correction if there is one."""
    optima = yield from search(memo, model.problem(family, space, correction), starts, label)
    return Candidate(family, space, optima, Settled(optima[0], correction))


def near_dtwf(memo: Memo, model: SiteModel, candidate: Candidate) -> Sweep[Candidate]:
    """From the search's best fit to the hybrid's, which the exact DTWF then barely moves."""
    space = candidate.space.with_bounds(candidate.family.bounds_for_sample(model.n))
    corrector = Corrector(model, candidate.family, space, "dtwf")
    start = Settled(candidate.settled.optimum, None)
    settled = yield from settle(memo, corrector, corrector.quick, start, FINE_GAIN)
    return replace(candidate, space=space, settled=settled)
