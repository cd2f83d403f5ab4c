"""The .fs format of dadi and moments: comments, a header, n + 1 entries, and their mask."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from dtwf_hpc.report.exports.digits import joined
from dtwf_hpc.results.view import View

if TYPE_CHECKING:
    from dtwf_hpc.commands.sfs.result import Spectrum


def dadi_text(spectrum: Spectrum, view: View) -> Iterator[str]:
    if not view.scale:
        view = replace(view, theta=1)
    sites = spectrum.expected_sites(folded=view.fold, **view.scale)
    scale = ", ".join(f"{name} = {value}" for name, value in view.scale.items())
    for comment in (
        f"Made by dtwf-hpc {spectrum.provenance.version}.",
        *spectrum.request.describe(),
        f"Expected sites for {scale}.",
    ):
        # Escapes keep a model's name on its line, and readable in any locale.
        yield f"# {comment.encode('unicode_escape').decode()}\n"
    yield f"{spectrum.sample_size + 1} {'folded' if view.fold else 'unfolded'}\n"
    # Masked: count 0, and all that lie past the last entry, up to count n.
    beyond = spectrum.sample_size - len(sites)
    yield "0 "
    yield from joined(sites, " ", "nan")
    yield " 0" * beyond + "\n"
    yield "1" + " 0" * len(sites) + " 1" * beyond + "\n"
