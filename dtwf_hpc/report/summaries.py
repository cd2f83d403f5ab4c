"""The short tables that end a run, and that ``show`` prints."""

import contextlib
from dataclasses import dataclass

import numpy as np

from dtwf_hpc.errors import InputError
from dtwf_hpc.report.text import Report, format_duration, format_number, format_percent, table
from dtwf_hpc.results.base import Result
from dtwf_hpc.results.comparison import Comparison
from dtwf_hpc.results.lineages import Lineages
from dtwf_hpc.results.mergers import Mergers
from dtwf_hpc.results.request import Request
from dtwf_hpc.results.spectrum import Spectrum

# The paper calls a variant rare up to this frequency.
_RARE = 1e-4
_TITLES = {
    "sfs": "Site frequency spectrum",
    "nlft": "Lineages over time",
    "mergers": "Mergers",
    "compare": "The DTWF against the coalescent",
}


@dataclass(frozen=True)
class SpectrumView:
    """What ``show`` may be asked about a spectrum."""

    frequency: float | None = None
    fold: bool = False
    theta: float | None = None
    mutation_rate: float | None = None
    length: float | None = None


def _title(request: Request) -> str:
    theory = "the coalescent" if request.theory == "coalescent" else "the DTWF"
    if request.theory == "hybrid":
        theory = f"the hybrid with switch {request.switches[0]:,}"
    sizes = "; ".join(f"{n:,}" for n in request.sample_sizes)
    method = f", by the {request.method} method" if request.method else ""
    under = "" if request.quantity == "compare" else f", under {theory}"
    return f"{_TITLES[request.quantity]}: {request.demography.name}, n = {sizes}{under}{method}."


def describe_request(request: Request) -> Report:
    return [*request.demography.describe(), _title(request)]


def describe_origin(result: Result) -> Report:
    made = result.provenance
    return [
        f"Made by dtwf-hpc {made.version} at {made.created}, in {format_duration(made.seconds)} "
        f"(runs: {made.runs}, ranks: {made.ranks}, threads per rank: {made.threads}).",
        *result.demography.describe(),
    ]


def summarise(result: Result, view: SpectrumView | None = None, rows: int = 10) -> Report:
    body: Report = []
    if isinstance(result, Spectrum):
        body = _spectrum(result, view or SpectrumView(), rows)
    elif isinstance(result, Lineages):
        body = _lineages(result)
    elif isinstance(result, Mergers):
        body = _mergers(result, rows)
    elif isinstance(result, Comparison):
        body = _comparison(result, min(rows, 3) if view is None else rows)
    return [_title(result.request), *body]


def _spectrum(spectrum: Spectrum, view: SpectrumView, rows: int) -> Report:
    lengths = spectrum.folded() if view.fold else spectrum.branch_length
    shares = lengths[:rows] / spectrum.total_branch_length
    columns = {
        "minor count" if view.fold else "count": [
            f"{count:,}" for count in range(1, len(shares) + 1)
        ],
        "branch length": list(map(format_number, lengths[:rows])),
        "share": list(map(format_percent, shares)),
        "cumulative": list(map(format_percent, np.cumsum(shares))),
    }
    lines = [
        f"{len(lengths):,} entries. Total branch length, over all counts: "
        f"{format_number(spectrum.total_branch_length)} generations.",
        f"Singletons: {format_percent(spectrum.singleton_share)} of segregating sites.",
    ]
    if (view.theta, view.mutation_rate, view.length) != (None, None, None):
        sites = spectrum.expected_sites(
            theta=view.theta, mutation_rate=view.mutation_rate, length=view.length, folded=view.fold
        )
        columns["expected sites"] = list(map(format_number, sites[:rows]))
        total = float(sites[0]) / float(lengths[0]) * spectrum.total_branch_length
        lines.append(f"Expected segregating sites: {format_number(total)}.")
    if view.frequency is not None:
        lines.append(_rare_share(spectrum, view.frequency))
    elif spectrum.sample_size * _RARE >= 1:
        with contextlib.suppress(InputError):  # The spectrum stops short of that frequency.
            lines.append(_rare_share(spectrum, _RARE))
    return [table(list(columns), zip(*columns.values(), strict=True)), *lines]


def _rare_share(spectrum: Spectrum, frequency: float) -> str:
    share = format_percent(spectrum.share_up_to(frequency))
    return f"Derived frequency up to {format_percent(frequency)}: {share} of segregating sites."


def _lineages(lineages: Lineages) -> Report:
    generation = lineages.generation
    landmarks = [0, 1, 2, 5, *(10**power for power in range(1, 16)), int(generation[-1])]
    shown = np.unique(np.minimum(generation.searchsorted(landmarks), len(generation) - 1))
    rows = [
        (f"{generation[i]:,}", format_number(lineages.mean[i]), format_number(lineages.sd[i], 5))
        for i in shown.tolist()
    ]
    report: Report = [
        table(("generation", "mean lineages", "sd"), rows),
        "Expected time to the common ancestor: "
        f"{format_number(lineages.time_to_ancestor)} generations.",
    ]
    if lineages.is_thinned:
        report.append(f"The curve is thinned: it lists {len(generation):,} of its generations.")
    for time in lineages.request.distribution_at:
        counts, chances = lineages.distribution(time)
        low, high = counts[np.cumsum(chances).searchsorted((0.025, 0.975))]
        report.append(
            f"Generation {time:,}: most likely {counts[chances.argmax()]:,} lineages "
            f"(probability {chances.max():.4g}); {low:,} to {high:,} with at least 95%."
        )
    return report


def _mergers(mergers: Mergers, rows: int) -> Report:
    listed = zip(
        mergers.k, mergers.expected, mergers.percent_lost, mergers.lost_to_pairs, strict=True
    )
    body = [
        (f"{k}", format_number(expected), f"{percent:.2f}%", format_number(pairs))
        for k, expected, percent, pairs in listed
    ]
    headings = "k", "k-mergers", "of lost lineages", "lost to k simultaneous pairs"
    return [
        table(headings, body[:rows]),
        "Lost in generations that lose more than one: "
        f"{format_number(mergers.lost_in_multiple_drops)} lineages, "
        f"{mergers.percent_lost_in_multiple_drops:.2f}% of n - 1.",
        "Of those, lost to simultaneous pairs alone: "
        f"{format_number(mergers.lost_to_simultaneous_pairs)}.",
    ]


def _comparison(comparison: Comparison, counts: int) -> Report:
    others = ["coalescent", "difference", *(f"switch {switch:,}" for switch in comparison.switch)]
    spectra, lineages = [], []
    for sample, n in enumerate(comparison.sample_sizes):
        for i in range(min(counts, len(comparison.count), n - 1)):
            values = comparison.dtwf[sample, i], comparison.coalescent[sample, i]
            gaps = comparison.difference[sample, i], *comparison.hybrid_difference[:, sample, i]
            spectra.append(
                (f"{n:,}", f"{i + 1}", *map(format_number, values), *map(format_percent, gaps))
            )
        i = int(np.abs(comparison.mean_difference[sample]).argmax())
        values = comparison.dtwf_mean[sample, i], comparison.coalescent_mean[sample, i]
        gaps = (
            comparison.mean_difference[sample, i],
            *comparison.hybrid_mean_difference[:, sample, i],
        )
        when = f"{comparison.generation[i]:,}"
        lineages.append((f"{n:,}", when, *map(format_number, values), *map(format_percent, gaps)))
    return [
        "Branch lengths of the rare counts. Percentages are (DTWF - other) / DTWF.",
        table(("n", "count", "DTWF", *others), spectra),
        "Mean lineages, in the generation where the coalescent differs most.",
        table(("n", "generation", "DTWF", *others), lineages),
        comparison.verdict,
    ]
