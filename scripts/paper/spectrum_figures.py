"""The figures of the frequency spectrum."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dtwf_hpc import Comparison
from dtwf_hpc.arrays import Floats
from dtwf_hpc.report.plots.canvas import Style, line_styles, log_axis, panels, zero_line
from dtwf_hpc.report.plots.curves import draw_curve
from dtwf_hpc.report.plots.legends import add_legend
from scripts.paper.layouts import DIFFERENCE, curve_per_sample, panel_per_model, title_of
from scripts.paper.results import MILLION, MODELS, PaperResults

_COUNTS = ("Singletons", "Doubletons")
_SAMPLE_SIZE = "Sample size n (haploid genomes)"
_LARGEST_SAMPLE_OF_THE_PAPER = 100_000


def _draw_differences(axes: Axes, comparison: Comparison, differences: Floats, label: str) -> None:
    for fractions, style in zip(differences.T, line_styles(len(_COUNTS)), strict=True):
        draw_curve(axes, comparison.sample_sizes, 100 * fractions, style)
    zero_line(axes)
    log_axis(axes, "x", _SAMPLE_SIZE)
    axes.set_ylabel(label)


def rare_counts(results: PaperResults) -> Figure:
    figure, by_model = panel_per_model()
    for model, axes in by_model.items():
        comparison = results.comparison(model)
        _draw_differences(axes, comparison, comparison.difference, DIFFERENCE)
        axes.set_ylim(-6, 13)
    beyond = by_model["tennessen"].axvspan(
        _LARGEST_SAMPLE_OF_THE_PAPER, MILLION, color="0.5", alpha=0.12, linewidth=0
    )
    by_model["tennessen"].legend([beyond], ["Beyond the paper"], loc="upper left")
    add_legend(figure, _COUNTS, line_styles(len(_COUNTS)))
    return figure


def hybrids(results: PaperResults) -> Figure:
    comparison = results.comparison("gravel")
    figure, all_axes = panels(len(comparison.switch))
    for axes, switch, differences in zip(
        all_axes, comparison.switch, comparison.hybrid_difference, strict=True
    ):
        _draw_differences(axes, comparison, differences, "(DTWF - hybrid) / DTWF (%)")
        axes.set(title=f"{title_of('gravel')}, switch {switch}", ylim=(-0.3, 4.2))
    add_legend(figure, _COUNTS, line_styles(len(_COUNTS)))
    return figure


def coalescent_error(results: PaperResults) -> Figure:
    """For the README: the last panel of Figure 2, with its end points named."""
    figure, (axes,) = panels(1)
    comparison = results.comparison("tennessen")
    _draw_differences(axes, comparison, comparison.difference, DIFFERENCE)
    for name, fraction in zip(_COUNTS, comparison.difference[-1], strict=True):
        axes.annotate(
            f"{name}: {abs(fraction):.1%} too {'few' if fraction > 0 else 'many'}",
            (comparison.sample_size, 100 * fraction),
            xytext=(-10, 0),
            textcoords="offset points",
            horizontalalignment="right",
            verticalalignment="center",
            fontsize="large",
        )
    axes.set(title="The coalescent's error in the European history of Tennessen et al.")
    axes.set_xlim(left=150)
    axes.xaxis.set_major_formatter("{x:,.0f}")
    return figure


def cumulative_spectrum(results: PaperResults) -> Figure:
    def draw(axes: Axes, model: str, n: int, style: Style) -> None:
        spectrum = results.spectrum(model, n)
        draw_curve(axes, spectrum.count, 100 * spectrum.cumulative, style)
        axes.set(xscale="log", xlabel="Count (copies of the derived allele)")
        axes.set(ylim=(0, 102), ylabel="Segregating sites up to that count (%)")

    return curve_per_sample(draw)


def _shares_by_sample_size(shares: dict[str, dict[int, float]], label: str) -> Figure:
    figure, (axes,) = panels(1)
    styles = dict(zip(MODELS, line_styles(len(MODELS)), strict=True))
    for model, by_size in shares.items():
        percent = [100 * share for share in by_size.values()]
        axes.plot(list(by_size), percent, marker="o", markersize=3.5, **styles[model])
    log_axis(axes, "x", _SAMPLE_SIZE)
    axes.set(title="Under the coalescent", ylim=(0, None), ylabel=label)
    add_legend(figure, list(map(title_of, shares)), [styles[model] for model in shares])
    return figure


def rare_variants(results: PaperResults) -> Figure:
    shares = {model: results.rare_shares(model) for model in ("gravel", "tennessen")}
    return _shares_by_sample_size(shares, "Frequency up to 0.01% (% of sites)")


def singletons(results: PaperResults) -> Figure:
    shares = {
        model: {one.sample_size: one.singleton_share for one in results.coalescent_spectra(model)}
        for model in MODELS
    }
    return _shares_by_sample_size(shares, "Singletons (% of segregating sites)")
