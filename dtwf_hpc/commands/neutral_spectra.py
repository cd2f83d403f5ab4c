"""Neutral spectra under any theory, by the method with the lower forecast."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from dtwf_hpc.arrays import Floats
from dtwf_hpc.demography.generations import GenerationSizes
from dtwf_hpc.demography.history import Demography
from dtwf_hpc.methods.band.forecast import forecast_band
from dtwf_hpc.methods.band.sweep import Band
from dtwf_hpc.methods.coalescent.forecast import forecast_coalescent
from dtwf_hpc.methods.coalescent.spectrum import coalescent_spectrum
from dtwf_hpc.methods.diagonal.forecast import forecast_diagonal
from dtwf_hpc.methods.diagonal.sweep import Diagonal
from dtwf_hpc.numerics.forecast import Forecast
from dtwf_hpc.numerics.steps import Memo, Sweep
from dtwf_hpc.numerics.tails import effective_switch
from dtwf_hpc.report.text import format_duration
from dtwf_hpc.results.request import Request

Entries: TypeAlias = tuple[Floats, float]  # The leading entries, and the total branch length.


@dataclass(frozen=True)
class Spectra:
    """One theory's spectra for several sample sizes."""

    forecast: Forecast
    sweep: Callable[[Memo], Sweep[list[Entries]]]


def _in_turn(
    sizes: Sequence[int], one: Callable[[Memo, int], Sweep[Entries]], memo: Memo
) -> Sweep[list[Entries]]:
    spectra = []
    for n in sizes:
        spectra.append((yield from one(memo.setdefault(f"sample of {n}", {}), n)))
    return spectra


def coalescent_spectra(demography: Demography, sizes: Sequence[int], max_count: int) -> Spectra:
    def one(memo: Memo, n: int) -> Sweep[Entries]:
        return coalescent_spectrum(memo, demography, n, min(max_count, n - 1))

    forecast = sum((forecast_coalescent(n, min(max_count, n - 1)) for n in sizes), Forecast())
    return Spectra(forecast, lambda memo: _in_turn(sizes, one, memo))


def _spectra(
    request: Request, population: GenerationSizes, method: str, switch: int | None
) -> Spectra:
    demography, sizes, max_count = request.demography, request.sample_sizes, request.max_count or 0
    if switch == 0:
        return coalescent_spectra(demography, sizes, max_count)
    switch = effective_switch(population, switch)
    if method == "diagonal":
        diagonal = Diagonal(demography, population, sizes, max_count, switch)
        return Spectra(
            forecast_diagonal(population, max_count * len(sizes), switch), diagonal.sweep
        )
    plans = {n: forecast_band(population, n, min(max_count, n - 1), switch) for n in sizes}

    def one(memo: Memo, n: int) -> Sweep[Entries]:
        return Band(demography, population, n, min(max_count, n - 1), switch, plans[n][1]).sweep(
            memo
        )

    forecast = sum((forecast for forecast, _ in plans.values()), Forecast())
    return Spectra(forecast, lambda memo: _in_turn(sizes, one, memo))


def spectra_by_switch(
    request: Request, population: GenerationSizes, switches: Sequence[int | None]
) -> tuple[str, list[Spectra], str]:
    """The method, its spectra for each switch (None for the DTWF), and a remark on the choice."""
    methods = ["band", "diagonal"] if request.method == "auto" else [str(request.method)]
    options = {
        m: [_spectra(request, population, m, switch) for switch in switches] for m in methods
    }
    seconds = {m: sum(spectra.forecast.seconds for spectra in options[m]) for m in methods}
    chosen = min(methods, key=seconds.__getitem__)
    reason = ", ".join(f"{method} {format_duration(seconds[method])}" for method in methods)
    remark = f"Method: {chosen}" + (
        f" (forecast for one core: {reason})." if len(methods) > 1 else "."
    )
    return chosen, options[chosen], remark


def memory_fixes(method: str | None) -> tuple[str, ...]:
    return ("use --method diagonal", "lower --max-count") if method == "band" else ()
