"""Spectra under any theory, by the method with the lower forecast."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from dtwf_hpc.api.plans.plan import Plan
from dtwf_hpc.arrays import Floats
from dtwf_hpc.demography.generations import Generations
from dtwf_hpc.demography.history import Demography
from dtwf_hpc.results.request import Request
from dtwf_hpc.theory.band import Band
from dtwf_hpc.theory.coalescent import coalescent_spectrum
from dtwf_hpc.theory.diagonal import Diagonal
from dtwf_hpc.theory.forecast import Forecast, forecast_band, forecast_coalescent, forecast_diagonal
from dtwf_hpc.theory.steps import Notes, Sweep
from dtwf_hpc.theory.tails import effective_switch

Entries: TypeAlias = tuple[Floats, float]  # The leading entries, and the total branch length.


@dataclass(frozen=True)
class Spectra:
    """One theory's spectra for several sample sizes."""

    forecast: Forecast
    sweep: Callable[[Notes], Sweep[list[Entries]]]


def _in_turn(
    sizes: Sequence[int], one: Callable[[Notes, int], Sweep[Entries]], notes: Notes
) -> Sweep[list[Entries]]:
    spectra = []
    for n in sizes:
        spectra.append((yield from one(notes.setdefault(f"sample of {n}", {}), n)))
    return spectra


def coalescent_spectra(demography: Demography, sizes: Sequence[int], max_count: int) -> Spectra:
    def one(notes: Notes, n: int) -> Sweep[Entries]:
        return coalescent_spectrum(notes, demography, n, min(max_count, n - 1))

    forecast = sum((forecast_coalescent(n, min(max_count, n - 1)) for n in sizes), Forecast())
    return Spectra(forecast, lambda notes: _in_turn(sizes, one, notes))


def _spectra(
    request: Request, generations: Generations, method: str, switch: int | None
) -> Spectra:
    demography, sizes, max_count = request.demography, request.sample_sizes, request.max_count or 0
    if switch == 0:
        return coalescent_spectra(demography, sizes, max_count)
    switch = effective_switch(generations, switch)
    if method == "diagonal":
        diagonal = Diagonal(demography, generations, sizes, max_count, switch)
        return Spectra(
            forecast_diagonal(generations, max_count * len(sizes), switch), diagonal.sweep
        )
    plans = {n: forecast_band(generations, n, min(max_count, n - 1), switch) for n in sizes}

    def one(notes: Notes, n: int) -> Sweep[Entries]:
        return Band(demography, generations, n, min(max_count, n - 1), switch, plans[n][1]).sweep(
            notes
        )

    forecast = sum((forecast for forecast, _ in plans.values()), Forecast())
    return Spectra(forecast, lambda notes: _in_turn(sizes, one, notes))


def spectra_by_switch(
    request: Request, generations: Generations, switches: Sequence[int | None]
) -> tuple[str, list[Spectra], str]:
    """The method, its spectra for each switch (None for the DTWF), and a remark on the choice."""
    methods = ["band", "diagonal"] if request.method == "auto" else [str(request.method)]
    options = {
        m: [_spectra(request, generations, m, switch) for switch in switches] for m in methods
    }
    seconds = {m: sum(spectra.forecast.seconds for spectra in options[m]) for m in methods}
    chosen = min(methods, key=seconds.__getitem__)
    reason = ", ".join(f"{method} {float(f'{seconds[method]:.2g}'):,g} s" for method in methods)
    remark = f"Method: {chosen}" + (
        f" (forecast for one core: {reason})." if len(methods) > 1 else "."
    )
    return chosen, options[chosen], remark


def plan_spectrum(request: Request) -> Plan:
    remarks: tuple[str, ...] = ()
    if request.method is None:
        spectra = coalescent_spectra(
            request.demography, request.sample_sizes, request.max_count or 0
        )
    else:
        generations = Generations.of(request.demography)
        method, (spectra,), remark = spectra_by_switch(
            request, generations, request.switches or [None]
        )
        request, remarks = replace(request, method=method), (remark,)

    def sweep(notes: Notes) -> Sweep[dict[str, Any]]:
        ((entries, total),) = yield from spectra.sweep(notes)
        count = np.arange(1, len(entries) + 1)
        return {"count": count, "branch_length": entries, "total_branch_length": float(total)}

    return Plan(request, spectra.forecast, sweep, remarks)
