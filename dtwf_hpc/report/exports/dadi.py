"""The .fs format of dadi and moments: comments, a header, n + 1 entries, and their mask."""

from collections.abc import Iterator
from dataclasses import replace

from dtwf_hpc.report.exports.digits import joined
from dtwf_hpc.report.exports.sites import SiteOptions
from dtwf_hpc.report.summaries import describe_request
from dtwf_hpc.results.spectrum import Spectrum


def dadi_text(spectrum: Spectrum, options: SiteOptions) -> Iterator[str]:
    if not options.scale:
        options = replace(options, theta=1)
    sites = options.expected_sites(spectrum)
    scale = ", ".join(f"{name} = {value}" for name, value in options.scale.items())
    for comment in (
        f"Made by dtwf-hpc {spectrum.provenance.version}.",
        *map(str, describe_request(spectrum.request)),
        f"Expected sites for {scale}.",
    ):
        # Escapes keep a model's name on its line, and readable in any locale.
        yield f"# {comment.encode('unicode_escape').decode()}\n"
    yield f"{spectrum.sample_size + 1} {'folded' if options.fold else 'unfolded'}\n"
    # Masked: count 0, and all that lie past the last entry, up to count n.
    beyond = spectrum.sample_size - len(sites)
    yield "0 "
    yield from joined(sites, " ", "nan")
    yield " 0" * beyond + "\n"
    yield "1" + " 0" * len(sites) + " 1" * beyond + "\n"
