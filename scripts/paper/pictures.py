"""Save every figure as a small PNG."""

import io
from pathlib import Path

from PIL import Image

from dtwf_hpc.storage.atomic import atomic_file
from scripts.paper import genealogy_figures, spectrum_figures
from scripts.paper.results import PaperResults

FIGURES = {
    "paper-1-histories": genealogy_figures.histories,
    "paper-2-rare-counts": spectrum_figures.rare_counts,
    "paper-3-hybrids": spectrum_figures.hybrids,
    "paper-s1-parents": genealogy_figures.parents,
    "paper-s2-multiple-drops": genealogy_figures.multiple_drops,
    "paper-s4-pairwise-share": genealogy_figures.pairwise_share,
    "paper-s5-three-mergers": genealogy_figures.three_mergers,
    "paper-s6-lineages": genealogy_figures.lineages,
    "paper-s7-mean-difference": genealogy_figures.mean_difference,
    "paper-s8-sd-difference": genealogy_figures.sd_difference,
    "paper-s9-cumulative-spectrum": spectrum_figures.cumulative_spectrum,
    "paper-s10-rare-variants": spectrum_figures.rare_variants,
    "paper-s11-singletons": spectrum_figures.singletons,
    "coalescent-error": spectrum_figures.coalescent_error,
}
_DOTS_PER_INCH = 110


def save_pictures(results: PaperResults, folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for name, draw in FIGURES.items():
        drawn = io.BytesIO()
        draw(results).savefig(drawn, format="png", dpi=_DOTS_PER_INCH)
        # A palette of 256 colours takes a third of the space.
        image = Image.open(drawn).convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE)
        with atomic_file(folder / f"{name}.png") as file:
            image.save(file, format="png", optimize=True)
