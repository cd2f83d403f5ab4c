"""Each kind of result as flat tables, with one row for each observation."""

from collections.abc import Callable
from typing import Any

import numpy as np

from dtwf_hpc.errors import InputError
from dtwf_hpc.report.exports.sites import Columns, SiteOptions
from dtwf_hpc.results.base import Result
from dtwf_hpc.results.comparison import Comparison
from dtwf_hpc.results.lineages import Lineages
from dtwf_hpc.results.mergers import Mergers
from dtwf_hpc.results.spectrum import Spectrum


def table_of(result: Result, name: str | None, options: SiteOptions) -> Columns:
    """The result's main table, or the second one by its name."""
    if isinstance(result, Spectrum):
        if name is not None:
            raise InputError("A spectrum has only one table. Leave --table out.")
        return options.columns(result)
    main, second_name, second = _TABLES[result.quantity]
    if name not in (None, second_name):
        raise InputError(
            f"A result of {result.quantity} has no table {name!r}. "
            f"Use --table {second_name}, or leave it out for the main table."
        )
    return main(result) if name is None else second(result)


def _named(result: Result, *names: str) -> Columns:
    return {name: getattr(result, name) for name in names}


def _lineages(lineages: Lineages) -> Columns:
    return _named(lineages, "generation", "mean", "sd")


def _distribution(lineages: Lineages) -> Columns:
    if not lineages.request.distribution_at:
        raise InputError("This result kept no distribution. Compute it with --distribution-at.")
    return {
        "generation": lineages.distribution_generation,
        "lineages": lineages.distribution_lineages,
        "probability": lineages.distribution_probability,
    }


def _mergers(mergers: Mergers) -> Columns:
    return _named(mergers, "k", "expected", "percent_lost", "lost_to_pairs")


def _merger_curves(mergers: Mergers) -> Columns:
    columns = _named(
        mergers,
        "generation",
        "cumulative_lost_in_multiple_drops",
        "cumulative_lost_to_simultaneous_pairs",
    )
    for name, curves in _named(mergers, "cumulative_expected", "cumulative_lost_to_pairs").items():
        columns |= {f"{name}_{k}": curve for k, curve in zip(mergers.k, curves.T, strict=True)}
    return columns


def _by_sample(
    comparison: Comparison, axis: str, plain: tuple[str, ...], by_switch: tuple[str, ...]
) -> Columns:
    """Flatten arrays of [sample, axis]. Each hybrid's columns end in its switch."""
    sizes, positions = np.meshgrid(
        comparison.sample_sizes, getattr(comparison, axis), indexing="ij"
    )
    grids = {"sample_size": sizes, axis: positions} | _named(comparison, *plain)
    for index, switch in enumerate(comparison.switch):
        grids |= {f"{name}_{switch}": getattr(comparison, name)[index] for name in by_switch}
    return {name: grid.ravel() for name, grid in grids.items()}


def _compared_spectra(comparison: Comparison) -> Columns:
    columns = _by_sample(
        comparison, "count", ("dtwf", "coalescent", "difference"), ("hybrid", "hybrid_difference")
    )
    exists = columns["count"] < columns["sample_size"]
    return {name: column[exists] for name, column in columns.items()}


def _compared_lineages(comparison: Comparison) -> Columns:
    means = "dtwf_mean", "coalescent_mean", "mean_difference"
    sds = "dtwf_sd", "coalescent_sd", "sd_difference"
    hybrids = "hybrid_mean", "hybrid_mean_difference"
    return _by_sample(comparison, "generation", (*means, *sds), hybrids)


_TABLES: dict[str, tuple[Callable[[Any], Columns], str, Callable[[Any], Columns]]] = {
    "nlft": (_lineages, "distribution", _distribution),
    "mergers": (_mergers, "curves", _merger_curves),
    "compare": (_compared_spectra, "curves", _compared_lineages),
}
