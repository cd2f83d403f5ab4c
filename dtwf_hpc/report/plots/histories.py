"""Population sizes over time."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dtwf_hpc.demography.history import Demography
from dtwf_hpc.report.plots.canvas import Style, line_styles, log_axis, panels, time_axis
from dtwf_hpc.report.plots.curves import visible_points
from dtwf_hpc.report.plots.legends import add_legend, name_of

_POINTS = 2000
# The axis runs this many times as far as the oldest change, to show the ancestral size.
_MARGIN = 4


def draw_histories(histories: list[Demography]) -> Figure:
    styles = line_styles(len(histories))
    figure, (axes,) = panels(1)
    # A population that never changed is shown for as long as its genealogy lasts.
    last = _MARGIN * max(one.epochs[-1].recent_time or one.ancestral_size / 2 for one in histories)
    for history, style in zip(histories, styles, strict=True):
        draw_history(axes, history, max(last, 1), style)
    time_axis(axes, last)
    log_axis(axes, "y", "Population size (haploid genomes)")
    add_legend(figure, list(map(name_of, histories)), styles)
    return figure


def draw_history(axes: Axes, history: Demography, last: float, style: Style) -> None:
    """Both ends of every epoch are points, so that a step is upright."""
    grid = np.expm1(np.linspace(0, np.log1p(last), _POINTS))
    times, sizes = [], []
    for epoch in history.epochs:
        ends = epoch.recent_time, min(epoch.ancient_time, last)
        times.append(np.hstack((ends[0], grid[slice(*grid.searchsorted(ends))], ends[1])))
        sizes.append(epoch.size_at(times[-1]))
    time, size = np.concatenate(times), np.concatenate(sizes)
    kept = visible_points(time, size)
    axes.plot(time[kept], size[kept], **style)
