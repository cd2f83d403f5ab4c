"""What one generation adds to the genealogy, on average, given m lineages and N parents.

These are the first terms of the paper's equations 6 and 7, in closed form (docs/methods.md).
Branch length and time are in generations; the rest count mergers or lineages.
"""

import math

from dtwf_hpc.arrays import Floats
from dtwf_hpc.numerics.compiler import kernel, subroutine
from dtwf_hpc.numerics.masses import binomial, log_all_distinct, log_poisson
from dtwf_hpc.numerics.vectors import NEGLIGIBLE

# Rows of a table of tallies. With mergers up to K there follow the k-mergers for k = 2..K, and
# then the lineages lost to exactly k simultaneous pairs for k = 2..K.
BRANCH_LENGTH, TIME_TO_ANCESTOR, MULTIPLE_DROPS, SIMULTANEOUS_PAIRS, BY_K = range(5)

_SERIES_TAIL = 1e-18
# With this many parents of three or more expected, the chance of none is under 1e-34.
_TRIPLES_CERTAIN = 80.0


def tally_count(max_k: int) -> int:
    """Rows of a table of tallies; a ``max_k`` of 0 leaves the mergers out."""
    return BY_K + 2 * (max_k - 1) if max_k else MULTIPLE_DROPS


@subroutine
def _k_mergers(k: float, lineages: float, size: float) -> float:
    """N Bin(k; m, 1/N): parents of exactly k of the lineages."""
    return size * binomial(k, lineages, lineages / size, lineages * (size - 1) / size)


@subroutine
def _lost_in_multiple_drops(lineages: float, size: float) -> float:
    """E[lineages lost] - P(exactly one is lost), arranged so that nothing cancels."""
    if lineages < 3:
        return 0.0
    if lineages > size:
        lost = lineages + size * math.expm1(lineages * math.log1p(-1 / size))
        one_pair = lineages * (lineages - 1) / (2 * size)
        return lost - one_pair * math.exp(log_all_distinct(lineages - 1, size))
    mergers = _k_mergers(2.0, lineages, size)
    lost = -mergers * math.expm1(log_all_distinct(lineages - 2, size - 1))
    k = 2.0
    while k < lineages and mergers > _SERIES_TAIL * lost:
        mergers *= (lineages - k) / ((k + 1) * (size - 1))
        lost += k * mergers
        k += 1
    return lost


@subroutine
def _next_pair_ratio(pairs: int, lineages: float, size: float) -> float:
    """P(pairs + 1 pairs merge and nothing else does) over the same for ``pairs``."""
    alone = lineages - 2 * pairs
    return alone * (alone - 1) / (2 * (pairs + 1) * (size - lineages + pairs + 1))


@subroutine
def _lost_to_pairs(lineages: float, size: float, by_k: Floats) -> float:
    """sum_{k >= 2} k P(k pairs merge and nothing else does), with the first terms in ``by_k``.

    P = m! / ((m - 2k)! k! 2^k) (N)_{m-k} / N^m. The sum spreads out from its largest term,
    which is a ratio of Poisson masses for the parents of no, one and two children.
    """
    fewest, most = int(max(2.0, lineages - size)), int(lineages / 2)
    if fewest > most:
        return 0.0
    rate = lineages / size
    childless = size * math.exp(-rate)
    term, triples = childless * rate * rate / 2, 0.0
    for children in range(3, 30):
        term *= rate / children
        triples += term
    if triples > _TRIPLES_CERTAIN:
        return 0.0
    both = lineages + size
    mode = int(lineages * lineages / (both + math.sqrt(both * both - 2 * lineages * lineages)))
    mode = min(max(mode, fewest), most)
    peak = math.exp(
        log_poisson(size - lineages + mode, childless)
        + log_poisson(lineages - 2 * mode, childless * rate)
        + log_poisson(float(mode), childless * rate * rate / 2)
        - triples
        - log_poisson(size, size)
        - log_poisson(lineages, lineages)
    )
    lost, listed = 0.0, len(by_k) + 2
    pairs, chance = mode, peak
    while pairs <= most and chance > (NEGLIGIBLE if pairs < listed else _SERIES_TAIL * peak):
        lost += pairs * chance
        if pairs < listed:
            by_k[pairs - 2] = pairs * chance
        chance *= _next_pair_ratio(pairs, lineages, size)
        pairs += 1
    pairs, chance = mode, peak
    while pairs > fewest and chance > _SERIES_TAIL * peak:
        pairs -= 1
        chance /= _next_pair_ratio(pairs, lineages, size)
        lost += pairs * chance
        if pairs < listed:
            by_k[pairs - 2] = pairs * chance
    return lost


@kernel("(i8, i8, i8, i8, f8[:, ::1])")
def fill_tallies(first: int, stop: int, size: int, first_column: int, table: Floats) -> None:
    """One generation's gain in each tally, for first <= m < stop lineages among ``size`` parents.

    It goes in column m - ``first_column``. The table's height says how many tallies are wanted.
    """
    listed = (len(table) - BY_K) // 2
    for lineages in range(first, stop):
        column = table[:, lineages - first_column]
        for row in range(len(column)):
            column[row] = 0.0
        if lineages < 2:
            continue
        column[BRANCH_LENGTH], column[TIME_TO_ANCESTOR] = lineages, 1.0
        if len(column) == MULTIPLE_DROPS:
            continue
        m, parents = float(lineages), float(size)
        column[MULTIPLE_DROPS] = _lost_in_multiple_drops(m, parents)
        column[SIMULTANEOUS_PAIRS] = _lost_to_pairs(m, parents, column[BY_K + listed :])
        for k in range(2, min(listed + 1, lineages) + 1):
            mergers = _k_mergers(float(k), m, parents)
            if mergers > NEGLIGIBLE:
                column[BY_K + k - 2] = mergers
            elif k * parents > m:
                break
