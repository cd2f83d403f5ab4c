"""A subsample's spectrum is a projection: from one level a + b to the levels below it."""

import numpy as np

from dtwf_hpc.arrays import Floats
from dtwf_hpc.numerics.compiler import kernel, vector_subroutine
from dtwf_hpc.numerics.vectors import set_scaled


@vector_subroutine
def drop_one_lineage(out: Floats, spectrum: Floats, first_count: int, lineages: int) -> None:
    """g(a; m - 1) = ((m - a) g(a; m) + (a + 1) g(a + 1; m)) / m, from a = ``first_count``."""
    for i in range(len(out)):
        count = first_count + i
        out[i] = ((lineages - count) * spectrum[i] + (count + 1) * spectrum[i + 1]) / lineages


@kernel("(f8[::1], i8, i8, f8[:, ::1])")
def project_levels(top: Floats, first_count: int, top_level: int, by_level: Floats) -> None:
    """Fill by_level[a - first_count, .] with g(a; m) for the levels m up to ``top_level``.

    ``top`` holds g(a; top_level) from a = ``first_count``. Each level drops one more lineage.
    """
    rows, levels = by_level.shape
    upper, lower = np.empty(len(top)), np.empty(len(top))
    set_scaled(upper, 1.0, top)
    known = len(top)
    for dropped in range(levels):
        for i in range(rows):
            by_level[i, levels - 1 - dropped] = upper[i] if i < known else 0.0
        known = max(known - 1, 0)
        drop_one_lineage(lower[:known], upper, first_count, top_level - dropped)
        upper, lower = lower, upper
