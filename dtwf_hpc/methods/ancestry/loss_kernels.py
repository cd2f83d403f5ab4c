"""The chance to lose d of m lineages in a generation, when d stays small.

The paper's p_{m, m-d} = S(m, m-d) (N)_{m-d} / N^m is evaluated as a product of positive factors,
so even a chance of 1e-11 has all its digits. That is what keeps millions of generations exact.
"""

import numpy as np

from dtwf_hpc.arrays import Floats
from dtwf_hpc.numerics.compiler import kernel, subroutine
from dtwf_hpc.numerics.vectors import NEGLIGIBLE, fill


@kernel("(f8, f8[:, ::1])")
def fill_stirling_table(scale: float, table: Floats) -> None:
    """table[e, j] = scale^e j! S(j + e, j) / (j + e)!, for j parents of j + e lineages.

    S is the Stirling number of the second kind. The entry is the coefficient of x^e in
    ((exp(scale x) - 1) / (scale x))^j. The rule for a power of a series gives each j on its own,
    where the paper's equation 4 would pile up rounding along j. That rule subtracts for j < e, so
    the recurrence serves there.
    """
    depth, parents = table.shape
    fill(table[0], 1.0)
    for extra in range(1, depth):
        row = table[extra]
        fill(row, 0.0)
        coefficient = 1 / extra
        for i in range(1, extra + 1):
            coefficient *= scale / (i + 1)
            earlier = table[extra - i]
            for j in range(parents):
                row[j] += (i * j - (extra - i)) * coefficient * earlier[j]
        row[0] = 0.0
        for j in range(1, min(extra, parents)):
            row[j] = j / (j + extra) * (row[j - 1] + scale * table[extra - 1, j])


@subroutine
def fill_all_distinct(size: int, out: Floats) -> None:
    """out[j] = (N)_j / N^j: the chance that j lineages have j different parents among N."""
    chance, inverse = 1.0, 1 / size
    for j in range(len(out)):
        out[j] = chance
        chance = chance * (1 - j * inverse) if j < size else 0.0


@subroutine
def fill_losses(
    lineages: int, size: int, stirling: Floats, scale: float, all_distinct: Floats, out: Floats
) -> float:
    """out[d] = p_{m,m-d} for m ``lineages``, but out[0] = p_{m,m} - carried. Returns ``carried``.

    *Carried* is 1 if most generations lose nothing, and 0 otherwise. With 1, a caller carries its
    old value over and adds a small change, which keeps the digits that 1 - 1e-9 would round away.
    """
    factor, per_parent, leave = 1.0, 1 / (scale * size), 0.0
    for lost in range(1, len(out)):
        chance = 0.0
        if lost < lineages and factor > 1e-290:
            factor *= (lineages - lost + 1) * per_parent
            chance = factor * stirling[lost, lineages - lost] * all_distinct[lineages - lost]
        out[lost] = chance if chance > NEGLIGIBLE else 0.0
        leave += out[lost]
    if leave <= 0.5:
        out[0] = -leave
        return 1.0
    out[0] = all_distinct[lineages]
    whole = leave + out[0]
    for lost in range(len(out)):
        out[lost] /= whole
    return 0.0


@kernel("(i8, i8, i8, f8[:, ::1], f8, f8[:, ::1], f8[::1])")
def fill_loss_table(
    first: int, stop: int, size: int, stirling: Floats, scale: float, table: Floats, carried: Floats
) -> None:
    """table[:, m] and carried[m] as ``fill_losses`` gives them, for first <= m < stop."""
    all_distinct, column = np.empty(stop), np.empty(len(table))
    fill_all_distinct(size, all_distinct)
    for lineages in range(first, stop):
        carried[lineages] = fill_losses(lineages, size, stirling, scale, all_distinct, column)
        for lost in range(len(column)):
            table[lost, lineages] = column[lost]
