"""Spectra, and their cumulative shares."""

import numpy as np
from matplotlib.figure import Figure

from dtwf_hpc.commands.sfs.result import Spectrum
from dtwf_hpc.report.plots.canvas import line_styles, log_axis, panels
from dtwf_hpc.report.plots.curves import draw_curve
from dtwf_hpc.report.plots.legends import add_legend, label_of

# The promised absolute accuracy, in generations. Smaller entries would only flatten the rest.
_SHORTEST = 1e-15


def draw_spectra(spectra: list[Spectrum]) -> Figure:
    styles = line_styles(len(spectra))
    figure, (lengths, shares) = panels(2)
    for spectrum, style in zip(spectra, styles, strict=True):
        length = spectrum.branch_length
        draw_curve(lengths, spectrum.count, np.where(length < _SHORTEST, np.nan, length), style)
        draw_curve(shares, spectrum.count, 100 * spectrum.cumulative, style)
    for axes in lengths, shares:
        log_axis(axes, "x", "Count (copies of the derived allele)", whole=True)
    log_axis(lengths, "y", "Expected branch length (generations)")
    shares.set(ylim=(0, 102), ylabel="Segregating sites up to that count (%)")
    add_legend(figure, list(map(label_of, spectra)), styles)
    return figure
