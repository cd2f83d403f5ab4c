"""The diagonal method's loops: Wright-Fisher binomial sampling, summed over quadrature nodes."""

import math

import numpy as np

from dtwf_hpc.arrays import Floats, Integers
from dtwf_hpc.numerics.compiler import kernel, subroutine, vector_subroutine
from dtwf_hpc.numerics.masses import binomial, binomial_decay, binomial_peak
from dtwf_hpc.numerics.vectors import NEGLIGIBLE

# Rows between exact evaluations of a column: more is faster, and gathers more rounding.
ROWS_PER_RESTART = 64
# erfc(6) / 2 is 1e-17, so a ramp is complete this many widths from its centre.
RAMP_WIDTHS = 6.0


@subroutine
def _ramp(depth: float, centre: float, width: float) -> float:
    distance = (centre - depth) / width
    if abs(distance) >= RAMP_WIDTHS:
        return 0.0 if distance > 0 else 1.0
    return math.erfc(distance) / 2


@kernel("(i8, f8[::1], f8[::1], i8[::1], f8[::1])")
def place_nodes(
    size: int, centres: Floats, widths: Floats, nodes: Integers, weights: Floats
) -> int:
    """List the counts j whose weight, sum over s | j of s (u_s(j) - u_2s(j)), is not zero.

    The ramp u_s of stride s = 2^level has ``centres[level]`` and ``widths[level]``. Returns the
    number of nodes, having written as many as fit.
    """
    levels = len(centres)
    found, count, finest = 0, 1, 0
    while count < size:
        depth = float(min(count, size - count))
        while finest > 0 and depth < centres[finest] + RAMP_WIDTHS * widths[finest]:
            finest -= 1
        while (
            finest + 1 < levels and depth >= centres[finest + 1] + RAMP_WIDTHS * widths[finest + 1]
        ):
            finest += 1
        weight, share, level = 0.0, 1.0, finest
        while share > 0 and count & ((1 << level) - 1) == 0:
            coarser = (
                _ramp(depth, centres[level + 1], widths[level + 1]) if level + 1 < levels else 0.0
            )
            weight += (1 << level) * (share - coarser)
            share, level = coarser, level + 1
        if weight > 0:
            if found < len(nodes):
                nodes[found], weights[found] = count, weight
            found += 1
        # A full stride must not jump over the start of the finer nodes at the far end.
        near_finer = size - count < centres[finest] + RAMP_WIDTHS * widths[finest] + (1 << finest)
        count = count + 1 if near_finer else ((count >> finest) + 1) << finest
    return found


@vector_subroutine
def _advance_columns(chances: Floats, ratios: Floats, row_ratio: float, mass: Floats) -> float:
    result = 0.0
    for j in range(len(chances)):
        chances[j] *= ratios[j] * row_ratio
        result += chances[j] * mass[j]
    return result


@subroutine
def _odds_power(hits: float, misses: float, pivot: float, trials: float, stride: int) -> float:
    """(the odds hits : misses over the odds pivot : trials - pivot) ** stride."""
    if stride == 1:
        return hits * (trials - pivot) / (pivot * misses)
    gap = hits - pivot if 2 * pivot < trials else (trials - pivot) - misses
    return math.exp(stride * math.log1p(trials * gap / (pivot * misses)))


@kernel("(i8[::1], i8, i8[::1], i8, f8[::1], f8, f8[::1])")
def resample(
    counts: Integers,
    child_size: int,
    nodes: Integers,
    parent_size: int,
    mass: Floats,
    tail: float,
    out: Floats,
) -> None:
    """out[i] = sum_j Bin(counts[i]; M, nodes[j] / N) mass[j], over the terms above ``tail``.

    Down a column, Bin(a + s | j) / Bin(a | j) is a factor of j times a factor of a. So a column
    is evaluated exactly when it enters the band and at each restart, and between those it costs
    two multiplications a row. Both factors are taken relative to a pivot count, to stay near 1.
    """
    trials, scale = float(child_size), child_size / parent_size
    hits, misses = np.empty(len(nodes)), np.empty(len(nodes))
    chances, ratios = np.empty(len(nodes)), np.empty(len(nodes))
    for j in range(len(nodes)):
        hits[j], misses[j] = nodes[j] * scale, (parent_size - nodes[j]) * scale
    low = high = start = 0
    while start < len(counts):
        stop = start + 1
        limit = min((start // ROWS_PER_RESTART + 1) * ROWS_PER_RESTART, len(counts))
        stride = counts[stop] - counts[start] if stop < limit else 1
        while stop < limit and counts[stop] - counts[stop - 1] == stride:
            stop += 1
        pivot, previous = float(counts[(start + stop) // 2]), 1.0
        high = low
        for i in range(start, stop):
            count = float(counts[i])
            peak = binomial_peak(count, trials)
            at_pivot = peak * binomial_decay(count, trials, pivot, trials - pivot)
            row_ratio, previous = at_pivot / previous, at_pivot
            result = _advance_columns(
                chances[low:high], ratios[low:high], row_ratio, mass[low:high]
            )
            while high < len(nodes):
                chance = peak * binomial_decay(count, trials, hits[high], misses[high])
                if chance >= tail:
                    chances[high] = chance
                    ratios[high] = _odds_power(hits[high], misses[high], pivot, trials, stride)
                    result += chance * mass[high]
                elif hits[high] > count:
                    break
                else:
                    low = high + 1
                high += 1
            while low < high and chances[low] < tail and hits[low] < count:
                low += 1
            out[i] = result
        start = stop


@subroutine
def _transition(to_count: int, from_count: int, size: int) -> float:
    return binomial(float(to_count), float(size), float(from_count), float(size - from_count))


@kernel("(i8[::1], i8, f8, i8[::1])")
def band_stops(nodes: Integers, size: int, tail: float, stops: Integers) -> None:
    """stops[i]: the first node above node i that neither reaches it nor is reached from it."""
    stop = 0
    for i in range(len(nodes)):
        stop = max(stop, i + 1)
        while stop < len(nodes) and (
            _transition(nodes[i], nodes[stop], size) >= tail
            or _transition(nodes[stop], nodes[i], size) >= tail
        ):
            stop += 1
        stops[i] = stop


@kernel("(i8[::1], f8[::1], i8, i8[::1], i8[::1], f8[::1], f8[::1], i8, i8)")
def fill_transitions(
    nodes: Integers,
    weights: Floats,
    size: int,
    starts: Integers,
    offsets: Integers,
    flow: Floats,
    absorbed: Floats,
    first: int,
    stop: int,
) -> None:
    """Rows first:stop of weight(a) Bin(a; N, j / N), and the chance of loss or fixation."""
    trials = float(size)
    for row in range(first, stop):
        node = nodes[row]
        factor = weights[row] * binomial_peak(float(node), trials)
        for entry in range(offsets[row + 1] - offsets[row]):
            hits = float(nodes[starts[row] + entry])
            chance = factor * binomial_decay(float(node), trials, hits, trials - hits)
            flow[offsets[row] + entry] = chance if chance > NEGLIGIBLE else 0.0
        chance = _transition(0, node, size) + _transition(size, node, size)
        absorbed[row] = chance if chance > NEGLIGIBLE else 0.0
