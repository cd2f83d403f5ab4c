"""Decide whether data are folded, from the flag, the file's label and the upper half."""

import numpy as np

from dtwf_hpc.arrays import Floats
from dtwf_hpc.errors import InputError
from dtwf_hpc.observed.readers.hints import Hints
from dtwf_hpc.observed.spectrum import Booleans

# An unfolded neutral spectrum has about as many sites above n/2 as from n/4 to n/2. With this
# many in the second range, the chance of none in the first is under 1e-6.
_TELLING_SITES = 20
# A sparse folded table may stop a little short of n/2.
_NEAR_THE_MIDDLE = 0.45
_CHOOSE = "Pass --folding folded or --folding unfolded."


def decide_folding(
    sites: Floats, known: Booleans, label: str | None, hints: Hints
) -> tuple[bool, str]:
    """Whether the data are folded, and a sentence on why.

    ``sites`` and ``known`` run over the counts 0 to n. ``label`` is what the source says, if any.
    """
    n = len(sites) - 1
    has_upper_sites = bool(sites[n // 2 + 1 :].any())
    if hints.folding:
        folding, cause = hints.folding, "as --folding says"
    elif hints.original and label != "folded" and not has_upper_sites:
        return hints.original.folded, ""
    elif label == "folded" or has_upper_sites:
        folding = label or "unfolded"
        cause = "as they are labelled" if label else "since there are sites above n/2"
    else:
        folding, cause = _without_upper_sites(sites, known, label)
    if folding == "folded" and has_upper_sites:
        raise InputError(
            f"The data should be folded, {cause}, but count {np.flatnonzero(sites)[-1]:,} has "
            f"sites and n is {n:,}. Check n, or pass --folding unfolded; --fold then folds them."
        )
    return folding == "folded", f"The data were taken as {folding}, {cause}."


def _without_upper_sites(sites: Floats, known: Booleans, label: str | None) -> tuple[str, str]:
    n = len(sites) - 1
    highest = int(np.flatnonzero(known[:n]).max(initial=0))
    looks_folded = n > 2 and sites[n // 4 + 1 : n // 2 + 1].sum() >= _TELLING_SITES
    if label == "unfolded":
        if (looks_folded and highest > n // 2) or (n > 2 and highest == n // 2):
            raise InputError(
                "The data are labelled unfolded, but have no sites above n/2, as if they were "
                f"folded. {_CHOOSE}"
            )
        return "unfolded", "as they are labelled"
    # Where all alleles are rare, the minor one is the derived one, and folding changes nothing.
    if n == 2 or highest < _NEAR_THE_MIDDLE * n or not sites[n // 4 + 1 :].any():
        return "unfolded", "since nothing says otherwise (--folding settles it)"
    if looks_folded and highest > n // 2:
        return "folded", "since the upper half is empty (--folding settles it)"
    raise InputError(f"No site has a count above n/2, so the data may be folded. {_CHOOSE}")
