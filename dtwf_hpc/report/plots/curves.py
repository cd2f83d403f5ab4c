"""Draw a curve of any length with a few thousand points."""

from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from dtwf_hpc.arrays import Integers
from dtwf_hpc.report.plots.canvas import Style

# More than a panel has pixels across.
_STRIPS = 1000
# Up to this many points, each gets a marker. A single point would otherwise be invisible.
_FEW = 30


def visible_points(x: NDArray[Any], y: NDArray[Any]) -> Integers:
    """The first, lowest, highest and last point of each thin strip of a logarithmic x axis."""
    if len(x) <= 4 * _STRIPS:
        return np.arange(len(x))
    position = np.log1p(x)
    starts = position.searchsorted(np.linspace(position[0], position[-1], _STRIPS, endpoint=False))
    kept = [
        (start, start + y[start:stop].argmin(), start + y[start:stop].argmax(), stop - 1)
        for start, stop in pairwise(np.unique([*starts, len(x)]))
    ]
    return np.unique(np.array(kept, dtype=np.int64))


def draw_curve(axes: Axes, x: NDArray[Any], y: NDArray[Any], style: Style) -> None:
    kept = visible_points(x, y)
    axes.plot(x[kept], y[kept], marker="o" if len(x) <= _FEW else "", markersize=3.5, **style)


def draw_band(
    axes: Axes, x: NDArray[Any], low: NDArray[Any], high: NDArray[Any], style: Style
) -> None:
    kept = visible_points(x, high)
    axes.fill_between(x[kept], low[kept], high[kept], color=style["color"], alpha=0.2, linewidth=0)
