"""Mergers: the forward pass, with its tallies."""

from typing import Any

import numpy as np

from dtwf_hpc.api.plan import Plan
from dtwf_hpc.commands.mergers.settings import MergersRequest
from dtwf_hpc.demography.generations import GenerationSizes
from dtwf_hpc.methods.ancestry.forecast import forecast_forward
from dtwf_hpc.methods.ancestry.forward import ForwardPass
from dtwf_hpc.methods.ancestry.forward_kernels import TALLIES
from dtwf_hpc.methods.ancestry.tally_kernels import BY_K, MULTIPLE_DROPS, SIMULTANEOUS_PAIRS
from dtwf_hpc.methods.ancestry.timeline import last_generation, thinned
from dtwf_hpc.numerics.steps import Memo, Sweep

# The curves list every generation up to the first number, then so many in each doubling of time.
# There are two curves for each k, so many k get fewer points.
_FINE, _COARSE, _MOST_FINE_K = (8192, 256), (256, 32), 64


def plan_mergers(request: MergersRequest) -> Plan:
    (n,), max_k = request.sample_sizes, request.max_k
    population = GenerationSizes.of(request.demography)
    last = last_generation(request.demography, population, n)
    listed = thinned(last, *(_FINE if max_k <= _MOST_FINE_K else _COARSE))
    rows: dict[str, int | slice] = {
        "expected": slice(BY_K, BY_K + max_k - 1),
        "lost_in_multiple_drops": MULTIPLE_DROPS,
        "lost_to_pairs": slice(BY_K + max_k - 1, None),
        "lost_to_simultaneous_pairs": SIMULTANEOUS_PAIRS,
    }

    def sweep(memo: Memo) -> Sweep[dict[str, Any]]:
        forward = ForwardPass(memo.setdefault("forward", {}), population, n, max_k)
        yield from forward.advance_to(last, listed)
        totals = yield from forward.totals()
        arrays: dict[str, Any] = {"k": np.arange(2, max_k + 1), "generation": listed}
        for name, row in rows.items():
            arrays[name] = totals[row] if isinstance(row, slice) else float(totals[row])
            arrays[f"cumulative_{name}"] = forward.records[:, TALLIES:][:, row].copy()
        return arrays

    forecast = forecast_forward(population, n, last, len(listed), totals=True, max_k=max_k)
    return Plan(request, forecast, sweep)
