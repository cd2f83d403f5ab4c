"""The number of lineages over time, under the DTWF or the coalescent."""

from typing import Any

import numpy as np

from dtwf_hpc.api.plans.plan import Plan
from dtwf_hpc.arrays import Floats
from dtwf_hpc.demography.generations import Generations
from dtwf_hpc.kernels.lineages import MEAN, SD
from dtwf_hpc.kernels.tallies import TIME_TO_ANCESTOR
from dtwf_hpc.results.request import Request
from dtwf_hpc.theory.coalescent_lineages import (
    coalescent_distribution,
    coalescent_moments,
    coalescent_time_to_ancestor,
)
from dtwf_hpc.theory.forecast import forecast_coalescent_lineages, forecast_forward
from dtwf_hpc.theory.lineages import ForwardPass
from dtwf_hpc.theory.steps import Notes, Sweep
from dtwf_hpc.theory.timeline import last_generation, thinned

# Enough that no preset is thinned, and few enough that a result stays within megabytes.
_EVERY_GENERATION_UNTIL = 1 << 18
_POINTS_PER_DOUBLING = 1024


def plan_lineages(request: Request) -> Plan:
    demography, (n,) = request.demography, request.sample_sizes
    generations = Generations.of(demography)
    if request.generations is None:
        last = max((last_generation(demography, generations, n), *request.distribution_at))
        listed = thinned(last, _EVERY_GENERATION_UNTIL, _POINTS_PER_DOUBLING)
        listed = np.union1d(listed, np.array(request.distribution_at, dtype=np.int64))
    else:
        listed = np.arange(request.generations + 1)
    last = int(listed[-1])

    def dtwf(notes: Notes) -> Sweep[tuple[Floats, float]]:
        forward = ForwardPass(notes.setdefault("forward", {}), generations, n)
        for generation in request.distribution_at:
            yield from forward.advance_to(generation, listed)
            kept = {"fewest": forward.window.start, "chances": forward.chances}
            notes.setdefault(f"distribution at {generation}", kept)
        yield from forward.advance_to(last, listed)
        totals = yield from forward.totals()
        return forward.records[:, [MEAN, SD]], float(totals[TIME_TO_ANCESTOR])

    def coalescent(notes: Notes) -> Sweep[tuple[Floats, float]]:
        for generation in request.distribution_at:
            chain = notes.setdefault("death chain", {})
            fewest, chances = yield from coalescent_distribution(chain, demography, n, generation)
            notes.setdefault(
                f"distribution at {generation}", {"fewest": fewest, "chances": chances}
            )
        moments = yield from coalescent_moments(notes, demography, n, listed)
        return moments, (yield from coalescent_time_to_ancestor(notes, demography, n))

    def sweep(notes: Notes) -> Sweep[dict[str, Any]]:
        moments, time_to_ancestor = yield from (dtwf if request.theory == "dtwf" else coalescent)(
            notes
        )
        kept = [notes[f"distribution at {generation}"] for generation in request.distribution_at]
        lengths = np.array([len(one["chances"]) for one in kept], dtype=np.int64)
        lineages = [one["fewest"] + np.arange(len(one["chances"])) for one in kept]
        return {
            "generation": listed,
            "mean": moments[:, 0].copy(),
            "sd": moments[:, 1].copy(),
            "time_to_ancestor": time_to_ancestor,
            "distribution_generation": np.repeat(
                np.array(request.distribution_at, dtype=np.int64), lengths
            ),
            "distribution_lineages": np.concatenate([listed[:0], *lineages]),
            "distribution_probability": np.concatenate([[], *(one["chances"] for one in kept)]),
        }

    if request.theory == "dtwf":
        forecast = forecast_forward(generations, n, last, len(listed), totals=True)
    else:
        forecast = forecast_coalescent_lineages(n, len(listed), bool(request.distribution_at))
    remark = (
        "The history is long, so the curve is thinned: it lists every generation up to "
        f"{_EVERY_GENERATION_UNTIL:,}, then {_POINTS_PER_DOUBLING:,} in each doubling of time. "
        "--generations T lists all up to T."
    )
    return Plan(request, forecast, sweep, (remark,) * (len(listed) <= last))
