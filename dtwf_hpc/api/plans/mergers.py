"""Mergers: the forward pass, with its tallies."""

from typing import Any

import numpy as np

from dtwf_hpc.api.plans.plan import Plan
from dtwf_hpc.demography.generations import Generations
from dtwf_hpc.kernels.lineages import TALLIES
from dtwf_hpc.kernels.tallies import BY_K, MULTIPLE_DROPS, SIMULTANEOUS_PAIRS
from dtwf_hpc.results.request import Request
from dtwf_hpc.theory.forecast import forecast_forward
from dtwf_hpc.theory.lineages import ForwardPass
from dtwf_hpc.theory.steps import Notes, Sweep
from dtwf_hpc.theory.timeline import last_generation, thinned

# The curves list every generation up to the first number, then so many in each doubling of time.
# There are two curves for each k, so many k get fewer points.
_FINE, _COARSE, _MOST_FINE_K = (8192, 256), (256, 32), 64


def plan_mergers(request: Request) -> Plan:
    (n,), max_k = request.sample_sizes, request.max_k or 0
    generations = Generations.of(request.demography)
    last = last_generation(request.demography, generations, n)
    listed = thinned(last, *(_FINE if max_k <= _MOST_FINE_K else _COARSE))
    rows: dict[str, int | slice] = {
        "expected": slice(BY_K, BY_K + max_k - 1),
        "lost_in_multiple_drops": MULTIPLE_DROPS,
        "lost_to_pairs": slice(BY_K + max_k - 1, None),
        "lost_to_simultaneous_pairs": SIMULTANEOUS_PAIRS,
    }

    def sweep(notes: Notes) -> Sweep[dict[str, Any]]:
        forward = ForwardPass(notes.setdefault("forward", {}), generations, n, max_k)
        yield from forward.advance_to(last, listed)
        totals = yield from forward.totals()
        arrays: dict[str, Any] = {"k": np.arange(2, max_k + 1), "generation": listed}
        for name, row in rows.items():
            arrays[name] = totals[row] if isinstance(row, slice) else float(totals[row])
            arrays[f"cumulative_{name}"] = forward.records[:, TALLIES:][:, row].copy()
        return arrays

    forecast = forecast_forward(generations, n, last, len(listed), totals=True, max_k=max_k)
    return Plan(request, forecast, sweep)
