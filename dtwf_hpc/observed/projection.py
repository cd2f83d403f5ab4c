"""Project sites down to a smaller sample: the mean over all subsamples, without replacement."""

from itertools import pairwise

import numpy as np

from dtwf_hpc.arrays import Floats, Integers
from dtwf_hpc.errors import InputError
from dtwf_hpc.observed.limits import MAX_CELLS
from dtwf_hpc.observed.spectrum import Booleans, ObservedSpectrum

# Weights below this share of the largest are dropped. Even 1e15 sites lose under 1e-15 of a site.
_SMALLEST_WEIGHT = 1e-30
# An unknown count spoils the projected counts that it reaches with at least this weight.
_SPOILING_WEIGHT = 1e-16


def project(data: ObservedSpectrum, m: int) -> ObservedSpectrum:
    """The expected spectrum of m of the n genomes. Folded data stay folded."""
    if m > data.n:
        raise InputError(f"Can't project up from n = {data.n:,} to {m:,}. Lower --project.")
    if m == data.n:
        return data
    # Which allele is counted makes no difference once the result is folded again.
    known = data.in_use | data.in_use[::-1] if data.folded else data.in_use
    sizes = np.full(len(data.entry_count), data.n)
    entries = project_sites(data.entry_class, data.entry_count, data.layers, sizes, m)
    projected = data.with_entries(*entries, in_use=_still_known(known, m), folded=False)
    projected = projected.noting(f"Projected from {data.n:,} genomes down to {m:,}.")
    return projected.fold() if data.folded else projected


def project_sites(
    entry_class: Integers, counts: Integers, layers: Floats, sizes: Integers, m: int
) -> tuple[Integers, Integers, Floats]:
    """Entries with ``counts`` out of ``sizes`` genomes each, as entries out of m genomes.

    ``layers`` holds their sites, by data set and entry.
    """
    from dtwf_hpc.observed.projection_kernels import add_projected  # Numba is slow to import.

    if not len(counts):
        return entry_class, counts, layers
    _check_size(len(layers) * (m + 1))
    order = np.lexsort((counts, sizes, entry_class))
    keys = np.array([entry_class[order], sizes[order], counts[order]], dtype=np.int64)
    # Variants that agree in all three share their weights.
    starts = np.flatnonzero(np.diff(keys, prepend=-1).any(axis=0))
    sites = np.ascontiguousarray(np.add.reduceat(layers[:, order], starts, axis=1).T)
    entry_class, sizes, counts = np.ascontiguousarray(keys[:, starts])
    weights, projected = np.empty(m + 1), np.zeros((len(layers), m + 1))
    new_class, new_counts, new_sites, cells = [], [], [], 0
    for start, stop in pairwise([*np.flatnonzero(np.diff(entry_class, prepend=-1)), len(counts)]):
        own = slice(start, stop)
        low, high = add_projected(
            counts[own], sizes[own], sites[own], _SMALLEST_WEIGHT, weights, projected
        )
        filled = low + np.flatnonzero(projected[:, low : high + 1].any(axis=0))
        _check_size(cells := cells + len(layers) * len(filled))
        new_class.append(np.full(len(filled), entry_class[start]))
        new_counts.append(filled)
        new_sites.append(projected[:, filled])
        projected[:, filled] = 0
    return np.concatenate(new_class), np.concatenate(new_counts), np.hstack(new_sites)


def _still_known(known: Booleans, m: int) -> Booleans:
    """The projected counts to which no unknown count contributes."""
    from dtwf_hpc.observed.projection_kernels import reach

    n, scratch = len(known) - 1, np.empty(m + 1)
    still_known = np.ones(m + 1, dtype=bool)
    edges = np.flatnonzero(np.diff(~known, prepend=False, append=False))
    for first, beyond in edges.reshape(-1, 2).tolist():
        low, _ = reach(first, n, m, _SPOILING_WEIGHT, scratch)
        _, high = reach(beyond - 1, n, m, _SPOILING_WEIGHT, scratch)
        still_known[low : high + 1] = False
    return still_known


def _check_size(cells: int) -> None:
    if cells > MAX_CELLS:
        raise InputError(
            f"The projection passes the limit of {MAX_CELLS:,} numbers. Project to fewer genomes, "
            "or use fewer classes or resamples."
        )
