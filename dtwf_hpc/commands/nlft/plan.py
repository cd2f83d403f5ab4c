"""The number of lineages over time, under the DTWF or the coalescent."""

from typing import Any

import numpy as np

from dtwf_hpc.api.plan import Plan
from dtwf_hpc.arrays import Floats
from dtwf_hpc.commands.nlft.settings import NlftRequest
from dtwf_hpc.demography.generations import GenerationSizes
from dtwf_hpc.methods.ancestry.forecast import forecast_forward
from dtwf_hpc.methods.ancestry.forward import ForwardPass
from dtwf_hpc.methods.ancestry.forward_kernels import MEAN, SD
from dtwf_hpc.methods.ancestry.tally_kernels import TIME_TO_ANCESTOR
from dtwf_hpc.methods.ancestry.timeline import last_generation, thinned
from dtwf_hpc.methods.coalescent.forecast import forecast_coalescent_lineages
from dtwf_hpc.methods.coalescent.lineages import (
    coalescent_distribution,
    coalescent_moments,
    coalescent_time_to_ancestor,
)
from dtwf_hpc.numerics.steps import Memo, Sweep

# Enough that no preset is thinned, and few enough that a result stays within megabytes.
_EVERY_GENERATION_UNTIL = 1 << 18
_POINTS_PER_DOUBLING = 1024


def plan_lineages(request: NlftRequest) -> Plan:
    demography, (n,) = request.demography, request.sample_sizes
    population = GenerationSizes.of(demography)
    if request.generations is None:
        last = max((last_generation(demography, population, n), *request.distribution_at))
        listed = thinned(last, _EVERY_GENERATION_UNTIL, _POINTS_PER_DOUBLING)
        listed = np.union1d(listed, np.array(request.distribution_at, dtype=np.int64))
    else:
        listed = np.arange(request.generations + 1)
    last = int(listed[-1])

    def dtwf(memo: Memo) -> Sweep[tuple[Floats, float]]:
        forward = ForwardPass(memo.setdefault("forward", {}), population, n)
        for generation in request.distribution_at:
            yield from forward.advance_to(generation, listed)
            kept = {"fewest": forward.window.start, "chances": forward.chances}
            memo.setdefault(f"distribution at {generation}", kept)
        yield from forward.advance_to(last, listed)
        totals = yield from forward.totals()
        return forward.records[:, [MEAN, SD]], float(totals[TIME_TO_ANCESTOR])

    def coalescent(memo: Memo) -> Sweep[tuple[Floats, float]]:
        for generation in request.distribution_at:
            chain = memo.setdefault("death chain", {})
            fewest, chances = yield from coalescent_distribution(chain, demography, n, generation)
            memo.setdefault(f"distribution at {generation}", {"fewest": fewest, "chances": chances})
        moments = yield from coalescent_moments(memo, demography, n, listed)
        return moments, (yield from coalescent_time_to_ancestor(memo, demography, n))

    def sweep(memo: Memo) -> Sweep[dict[str, Any]]:
        moments, time_to_ancestor = yield from (dtwf if request.theory == "dtwf" else coalescent)(
            memo
        )
        kept = [memo[f"distribution at {generation}"] for generation in request.distribution_at]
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
        forecast = forecast_forward(population, n, last, len(listed), totals=True)
    else:
        forecast = forecast_coalescent_lineages(n, len(listed), bool(request.distribution_at))
    remark = (
        "The history is long, so the curve is thinned: it lists every generation up to "
        f"{_EVERY_GENERATION_UNTIL:,}, then {_POINTS_PER_DOUBLING:,} in each doubling of time. "
        "--generations T lists all up to T."
    )
    return Plan(request, forecast, sweep, (remark,) if len(listed) <= last else ())
