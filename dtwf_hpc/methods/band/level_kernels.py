"""The paper's recursion for gamma_{a,b}, closed on the one level a + b = m.

The m - d parents of m lineages are a subsample of m older lineages. So one generation projects
the spectrum down d levels, and then shares d extra children out among the parents. Vectors here
hold the counts 0..m; the two ends collect what is lost or fixed.
"""

import numpy as np

from dtwf_hpc.arrays import Floats, Integers
from dtwf_hpc.methods.ancestry.loss_kernels import fill_all_distinct, fill_losses
from dtwf_hpc.methods.band.projection_kernels import drop_one_lineage
from dtwf_hpc.numerics.compiler import ZERO, kernel, vector_subroutine
from dtwf_hpc.numerics.vectors import NEGLIGIBLE, set_scaled


@vector_subroutine
def _add_triple_products(out: Floats, first: Floats, second: Floats, third: Floats) -> None:
    for i in range(len(first)):
        out[i] += first[i] * (second[i] * third[i])


@kernel("(f8[::1], f8[::1], f8[:, ::1], f8[:, ::1], f8[:, ::1], f8[:, ::1], f8[::1])")
def merge_lineages(
    spectrum: Floats,
    losses: Floats,
    stirling: Floats,
    mirrored: Floats,
    normalisers: Floats,
    scratch: Floats,
    out: Floats,
) -> None:
    """out(a) = sum_d losses[d] sum_j g(j; m - d) P(j of the m - d parents have a children).

    Args:
        spectrum: g(a; m) = g(a, m - a) in the parents' generation, for a = 0..m.
        losses: The chance that m lineages lose d, as `fill_losses` gives it.
        stirling, mirrored, normalisers: The last chance in the sum is
            stirling[a - j, j] stirling[d - a + j, m - d - j] normalisers[d, j].
            ``mirrored`` is ``stirling`` with each row read backwards.
        scratch: Three rows as long as the spectrum.
    """
    lineages = len(spectrum) - 1
    upper, lower, weighted = scratch[0], scratch[1], scratch[2]
    set_scaled(upper, 1.0, spectrum)
    set_scaled(out, losses[0], spectrum)
    for lost in range(1, len(losses)):
        counts = lineages - lost + 1
        drop_one_lineage(lower[:counts], upper, ZERO, counts)
        upper, lower = lower, upper
        chance, normaliser = losses[lost], normalisers[lost]
        if chance == 0:
            continue
        for j in range(counts):
            weighted[j] = chance * upper[j] * normaliser[j]
        for extra in range(lost + 1):
            _add_triple_products(
                out[extra:], weighted[:counts], stirling[extra], mirrored[lost - extra, lost:]
            )


@kernel("(f8[::1], i8[::1], f8, f8[:, ::1], f8[:, ::1], f8[:, ::1])")
def advance_level(
    spectrum: Floats,
    parent_sizes: Integers,
    scale: float,
    stirling: Floats,
    mirrored: Floats,
    normalisers: Floats,
) -> None:
    """Step g(a, m - a) towards the present, in place, through ``parent_sizes``, oldest first.

    Each generation is `merge_lineages`, and then m generations of new branch above singletons.
    """
    lineages = len(spectrum) - 1
    losses, scratch = np.empty(len(stirling)), np.empty((3, lineages + 1))
    all_distinct, change = np.empty(lineages + 1), np.empty(lineages + 1)
    for size in parent_sizes:
        fill_all_distinct(size, all_distinct)
        carried = fill_losses(lineages, size, stirling, scale, all_distinct, losses)
        merge_lineages(spectrum, losses, stirling, mirrored, normalisers, scratch, change)
        change[1] += lineages
        for count in range(1, lineages):
            value = carried * spectrum[count] + change[count]
            spectrum[count] = value if value > NEGLIGIBLE else 0.0
