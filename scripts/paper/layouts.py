"""The arrangements that the paper's figures share."""

from collections.abc import Callable

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dtwf_hpc.report.plots.canvas import Style, line_styles, panels
from dtwf_hpc.report.plots.legends import add_legend
from scripts.paper.results import MODELS, sample_sizes_of

DIFFERENCE = "(DTWF - coalescent) / DTWF (%)"


def title_of(model: str) -> str:
    return f"{MODELS[model]} ({model})"


def panel_per_model() -> tuple[Figure, dict[str, Axes]]:
    figure, all_axes = panels(len(MODELS))
    by_model = dict(zip(MODELS, all_axes, strict=True))
    for model, axes in by_model.items():
        axes.set_title(title_of(model))
    return figure, by_model


def curve_per_sample(draw: Callable[[Axes, str, int, Style], None]) -> Figure:
    """A panel for each model, in which ``draw`` adds each sample size's curve."""
    figure, by_model = panel_per_model()
    all_sizes = sample_sizes_of("tennessen")
    styles = line_styles(len(all_sizes))
    for model, axes in by_model.items():
        for n, style in zip(sample_sizes_of(model), styles, strict=False):
            draw(axes, model, n, style)
    add_legend(figure, [f"n = {n:,}" for n in all_sizes], styles)
    return figure
