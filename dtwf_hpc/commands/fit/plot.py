"""Data, model and residuals, beside the history with its band."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dtwf_hpc.arrays import Floats, Integers
from dtwf_hpc.commands.fit.band import band_times, size_band
from dtwf_hpc.commands.fit.result import Fit
from dtwf_hpc.report.plots.canvas import Style, line_styles, log_axis, panels, time_axis, zero_line
from dtwf_hpc.report.plots.histories import draw_history
from dtwf_hpc.report.plots.legends import add_legend, label_of

# With more counts than this, neighbours are pooled into as many bins on a logarithmic axis.
_MOST_POINTS = 250
# A band that is wider than this factor of the history runs off the panel.
_WIDEST_BAND = 10


def draw_fits(fits: list[Fit]) -> Figure:
    styles = line_styles(len(fits))
    figure, (spectra, residuals, histories) = panels(3)
    times = max((band_times(fit.demography) for fit in fits), key=lambda times: times[-1])
    for fit, style in zip(fits, styles, strict=True):
        observed, expected = (
            np.atleast_2d(one).sum(axis=0) for one in (fit.observed, fit.expected)
        )
        draw_counts(spectra, residuals, fit.count, observed, expected, style)
        draw_history(histories, fit.demography, times[-1], style)
    allele = "minor" if all(fit.data.folded for fit in fits) else "derived"
    for axes in spectra, residuals:
        log_axis(axes, "x", f"Count (copies of the {allele} allele)", whole=True)
    log_axis(spectra, "y", "Sites at each count\npoints: data; line: model")
    residuals.set_ylabel("(data - model) / standard deviation")
    zero_line(residuals)
    smallest, largest = histories.yaxis.get_data_interval()
    for fit, style in zip(fits, styles, strict=True):
        band = np.clip(size_band(fit, times), smallest / _WIDEST_BAND, largest * _WIDEST_BAND)
        histories.fill_between(times, *band, color=style["color"], alpha=0.2, linewidth=0)
    time_axis(histories, times[-1])
    log_axis(histories, "y", "Population size (haploid genomes)\nwith its 95% band")
    labels = [label_of(fit) + ("" if fit.converged else ", NOT CONVERGED") for fit in fits]
    add_legend(figure, labels, styles)
    return figure


def draw_counts(
    spectra: Axes,
    residuals: Axes,
    counts: Integers,
    observed: Floats,
    expected: Floats,
    style: Style,
) -> None:
    """Count 0 has no place on a logarithmic axis. The residuals are Pearson's, of the pools."""
    shown = counts > 0
    counts, observed, expected = counts[shown], observed[shown], expected[shown]
    pools = np.arange(len(counts))
    if len(counts) > _MOST_POINTS:
        edges = np.geomspace(counts[0], counts[-1] + 1, _MOST_POINTS)
        pools = np.unique(edges.searchsorted(counts, side="right"), return_inverse=True)[1]
    width = np.bincount(pools)
    middle = np.bincount(pools, counts) / width
    observed, expected = (np.bincount(pools, one).astype(float) for one in (observed, expected))
    points = {"color": style["color"], "marker": "o", "markersize": 2.5, "linestyle": ""}
    spectra.plot(middle, np.where(observed > 0, observed / width, np.nan), alpha=0.5, **points)
    spectra.plot(middle, np.where(expected > 1e-15, expected / width, np.nan), **style)
    residuals.plot(middle, (observed - expected) / np.sqrt(np.maximum(expected, 1e-15)), **points)
