"""Moves between the band's two layouts: rows a by levels a + b, and rows a by columns b."""

import numpy as np

from dtwf_hpc.kernels.compiler import Floats, kernel, vector_subroutine
from dtwf_hpc.kernels.vectors import NEGLIGIBLE, fill, set_scaled


@vector_subroutine
def _set_products(out: Floats, left: Floats, right: Floats) -> None:
    for i in range(len(out)):
        product = left[i] * right[i]
        out[i] = product if product > NEGLIGIBLE else 0.0


@kernel("(f8[:, ::1], f8[::1], f8[:, ::1])")
def levels_to_columns(by_level: Floats, factors: Floats, by_column: Floats) -> None:
    """Scale each level, and shift each row one further left than the row before."""
    rows, levels = by_level.shape
    for i in range(rows):
        start = rows - 1 - i
        fill(by_column[i, :start], 0.0)
        _set_products(by_column[i, start : start + levels], by_level[i], factors)
        fill(by_column[i, start + levels :], 0.0)


@kernel("(f8[:, ::1], f8[::1], f8[:, ::1])")
def columns_to_levels(by_column: Floats, factors: Floats, by_level: Floats) -> None:
    """The shift of ``levels_to_columns`` undone, scaling each level."""
    rows = len(by_level)
    for i in range(rows):
        _set_products(by_level[i], by_column[i, rows - 1 - i :], factors)


@vector_subroutine
def drop_one_lineage(out: Floats, spectrum: Floats, first_count: int, lineages: int) -> None:
    """g(a; m - 1) = ((m - a) g(a; m) + (a + 1) g(a + 1; m)) / m, from a = ``first_count``."""
    for i in range(len(out)):
        count = first_count + i
        out[i] = ((lineages - count) * spectrum[i] + (count + 1) * spectrum[i + 1]) / lineages


@kernel("(f8[::1], i8, i8, f8[:, ::1])")
def project_levels(top: Floats, first_count: int, top_level: int, by_level: Floats) -> None:
    """Fill the levels up to ``top_level`` from that one: a subsample's spectrum is a projection."""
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
