"""The settings that name observed data and say how to read them. `read_observed` checks them."""

from dtwf_hpc.demography.limits import MAX_SAMPLE_SIZE
from dtwf_hpc.settings import Choice, Setting, Several, Switch, Unread, WholeNumber

_GENOMES = WholeNumber(2, MAX_SAMPLE_SIZE)
_COUNT = WholeNumber(0, MAX_SAMPLE_SIZE)

# What a file may leave open.
LAYOUT_INPUTS = {
    "n": Setting(
        _GENOMES,
        "The size of the sample, where the data don't give it",
        units="haploid genomes",
        flags=("-n", "--sample-size"),
        called="The sample size -n",
    ),
    "folding": Setting(
        Choice(("folded", "unfolded")),
        "What the data already are, where the file doesn't say or is wrong.",
    ),
    "several_rows": Setting(
        Choice(("add", "resamples")),
        "Whether a file's rows are blocks of the genome to add up, or resamples of it.",
    ),
}
# What is done to the data once they are read, in this order.
SHAPING_INPUTS = {
    "project": Setting(_GENOMES, "Project the data down to this many genomes.", metavar="N"),
    "fold": Setting(Switch(), "Fold the data onto the minor allele.", default=False),
    "min_count": Setting(_COUNT, "Leave out the counts below this one.", metavar="K"),
    "max_count": Setting(_COUNT, "Leave out the counts above this one.", metavar="K"),
}
SPECTRUM_INPUTS = {**LAYOUT_INPUTS, **SHAPING_INPUTS}
# Every argument of `read_observed`.
OBSERVED_INPUTS = {
    "data": Setting(
        Unread("file"), "An observed spectrum.", flags=(), metavar="DATA", required=True
    ),
    **SPECTRUM_INPUTS,
    "bootstraps": Setting(
        Several(Unread("file"), in_given_order=True),
        "Resampled spectra, for intervals that allow for linkage: files, a folder or a pattern.",
        default=(),
        metavar="FILE...",
    ),
}
