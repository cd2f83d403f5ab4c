"""The paper's equation 5, through sparse generations: those that lose only a few lineages."""

import math

import numpy as np

from dtwf_hpc.arrays import Floats, Integers
from dtwf_hpc.methods.ancestry.loss_kernels import fill_loss_table
from dtwf_hpc.methods.ancestry.tally_kernels import fill_tallies
from dtwf_hpc.numerics.compiler import ZERO, kernel
from dtwf_hpc.numerics.vectors import add_products, dot, fill, total, trimmed

# Columns of a record of one generation. The running tallies follow.
FEWEST, MOST, MEAN, SD, TALLIES = range(5)


@kernel("(i8, f8[::1], f8[::1], f8[::1])", vector_math=True)
def write_record(fewest: int, chances: Floats, tallies: Floats, record: Floats) -> None:
    """The window, the mean and the standard deviation of a distribution, and the tallies."""
    whole, above, spread = total(chances), 0.0, 0.0
    for i in range(len(chances)):
        above += i * chances[i]
    above /= whole
    for i in range(len(chances)):
        gap = i - above
        spread += gap * gap * chances[i]
    record[FEWEST], record[MOST] = fewest, fewest + len(chances) - 1
    record[MEAN], record[SD] = fewest + above, math.sqrt(spread / whole)
    for i in range(len(tallies)):
        record[TALLIES + i] = tallies[i]


@kernel("(f8[::1], i8, i8[::1], f8[:, ::1], f8, f8, i8[::1], f8[::1], f8[:, ::1])")
def push_lineages(
    chances: Floats,
    fewest: int,
    parent_sizes: Integers,
    stirling: Floats,
    scale: float,
    tail: float,
    record_after: Integers,
    tallies: Floats,
    records: Floats,
) -> tuple[int, int]:
    """P(A_{t+1} = m') = sum_m P(A_t = m) p_{m,m'}, in place. Returns the ends of the new window.

    Args:
        chances: Indexed by the number of lineages, and zero below ``fewest``.
        parent_sizes: N_{t+1} for each generation to cross, the most recent first.
        stirling, scale: Those of `Losses`.
        record_after: After each of these numbers of generations, a row of ``records`` is written.
        tallies: Each generation's gains are added to these.
    """
    start, stop, depth = fewest, len(chances), len(stirling)
    losses, per_count = np.empty((depth, stop)), np.empty((len(tallies), stop))
    carried, change = np.empty(stop), np.empty(stop)
    tabled_size, tabled_from, recorded = 0, stop, 0
    for generation, size in enumerate(parent_sizes):
        if size != tabled_size:
            tabled_size, tabled_from = size, stop
        if start < tabled_from:
            fill_loss_table(start, tabled_from, size, stirling, scale, losses, carried)
            fill_tallies(start, tabled_from, size, ZERO, per_count)
            tabled_from = start
        for row in range(len(tallies)):
            tallies[row] += dot(chances[start:stop], per_count[row, start:])
        reach = max(start - depth + 1, 1)
        fill(change[reach:stop], 0.0)
        for lost in range(min(depth, stop - 1)):
            source = max(start, lost + 1)
            add_products(change[source - lost :], chances[source:stop], losses[lost, source:])
        add_products(change[start:], chances[start:stop], carried[start:])
        start, stop = trimmed(change, reach, stop, tail)
        for lineages in range(start, stop):
            chances[lineages] = change[lineages]
        if recorded < len(record_after) and record_after[recorded] == generation + 1:
            write_record(start, chances[start:stop], tallies, records[recorded])
            recorded += 1
    return start, stop


@kernel("(f8[:, ::1], f8[::1])")
def visit_counts(losses: Floats, chances: Floats) -> None:
    """Turn ``chances`` into the expected generations v(m) at each m > 1, in an endless epoch.

        v(m) = (P(start at m) + sum_{k > m} v(k) p_{k,m}) / (1 - p_{m,m})

    ``losses[d, m]`` is p_{m,m-d}. The divisor is added up from them, so it keeps its digits.
    """
    for lineages in range(len(chances) - 1, 1, -1):
        depth = min(len(losses), lineages)
        leave = 0.0
        for lost in range(1, depth):
            leave += losses[lost, lineages]
        chances[lineages] /= leave
        for lost in range(1, depth):
            chances[lineages - lost] += chances[lineages] * losses[lost, lineages]
