"""Sums for the coalescent: Polanski and Kimmel's (2003) spectrum and Tavare's (1984) lineages."""

import math

import numpy as np

from dtwf_hpc.arrays import Floats, Integers
from dtwf_hpc.numerics.compiler import ZERO, kernel, subroutine, vector_subroutine
from dtwf_hpc.numerics.masses import log_poisson
from dtwf_hpc.numerics.vectors import add_scaled, fill, set_scaled, trimmed

# Counts whose weights stay in the first-level cache while all terms pass over them.
_CHUNK = 512
# exp(-EXPONENT_LIMIT) is beyond the last digit of any sum here.
EXPONENT_LIMIT = 100.0
# Terms of the spectrum's sum that one pass over the counts adds.
TERMS_PER_PASS = 4


@kernel("(f8[::1], f8[::1], f8[::1])")
def add_waiting_times(intensities: Floats, durations: Floats, times: Floats) -> None:
    """times[j - 2] += sum_i durations[i] exp(-C(j, 2) intensities[i])."""
    for i in range(len(intensities)):
        for j in range(2, len(times) + 2):
            exponent = j * (j - 1) / 2 * intensities[i]
            if exponent > EXPONENT_LIMIT:
                break
            times[j - 2] += durations[i] * math.exp(-exponent)


@vector_subroutine
def _add_four_terms(
    tilt: Floats,
    weights: Floats,
    gain: Floats,
    drag: Floats,
    times: Floats,
    even: Floats,
    odd: Floats,
) -> None:
    """Add W_j e_j for the next four j to ``even`` and ``odd``, and move ``weights`` on by four.

    W_{j+2} = gain_j tilt W_{j+1} - drag_j W_j, where ``tilt`` is n - 2a for each count a.
    """
    older, newer = weights[0], weights[1]
    g0, g1, g2, g3 = gain[0], gain[1], gain[2], gain[3]
    d0, d1, d2, d3 = drag[0], drag[1], drag[2], drag[3]
    e0, e1, e2, e3 = times[0], times[1], times[2], times[3]
    for i in range(len(even)):
        w0, w1 = older[i], newer[i]
        w2 = g0 * tilt[i] * w1 - d0 * w0
        w3 = g1 * tilt[i] * w2 - d1 * w1
        older[i] = w4 = g2 * tilt[i] * w3 - d2 * w2
        newer[i] = g3 * tilt[i] * w4 - d3 * w3
        even[i] += w0 * e0 + w2 * e2
        odd[i] += w1 * e1 + w3 * e3


@kernel("(i8[::1], i8, f8[::1], f8[::1], f8[::1])")
def spectrum_halves(counts: Integers, n: int, times: Floats, even: Floats, odd: Floats) -> None:
    """The even and the odd j of L(a) = sum_j W_j(a) e_j. L(n - a) is their difference.

    W_2 = 6 / (n + 1), W_3 = 30 (n - 2a) / ((n + 1)(n + 2)), and
    W_{j+2} = (3 + 2j) / (j (n + j + 1)) ((n - 2a) W_{j+1} - (1 + j)(n - j) / (2j - 1) W_j).
    ``times`` is padded with zeros to whole passes.
    """
    gain, drag = np.empty(len(times)), np.empty(len(times))
    for term in range(len(times)):
        j = term + 2.0
        gain[term] = (3 + 2 * j) / (j * (n + j + 1))
        drag[term] = (3 + 2 * j) * (1 + j) * (n - j) / (j * (n + j + 1) * (2 * j - 1))
    tilt, weights = np.empty(_CHUNK), np.empty((2, _CHUNK))
    fill(even, 0.0)
    fill(odd, 0.0)
    for start in range(0, len(counts), _CHUNK):
        stop = min(start + _CHUNK, len(counts))
        for i in range(stop - start):
            tilt[i] = n - 2 * counts[start + i]
            weights[0, i] = 6 / (n + 1)
            weights[1, i] = 30 * tilt[i] / ((n + 1.0) * (n + 2.0))
        evens, odds = even[start:stop], odd[start:stop]
        for term in range(0, len(times), TERMS_PER_PASS):
            _add_four_terms(tilt, weights, gain[term:], drag[term:], times[term:], evens, odds)


@subroutine
def _add_compensated(result: float, carry: float, term: float) -> tuple[float, float]:
    """``result`` + ``term``, with what rounding drops added to ``carry`` (Knuth's two-sum)."""
    updated = result + term
    absorbed = updated - result
    return updated, carry + ((result - (updated - absorbed)) + (term - absorbed))


@kernel("(i8, f8[::1], f8[::1], f8[::1], f8[::1])")
def lineage_moments(n: int, weights: Floats, intensities: Floats, mean: Floats, sd: Floats) -> None:
    """The mean and the standard deviation of A at each intensity (equations 13 and 14).

    E[A] = sum_i w_i r_i and E[A^2] = sum_i w_i (i^2 - i + 1) r_i, with r_i = exp(-C(i, 2) Omega).
    ``weights`` holds w_i = (2i - 1) (n)_i / n^(i) from i = 2. The variance is taken about 1 or
    about n, whichever is nearer, so that a small one keeps its digits.
    """
    for t in range(len(intensities)):
        early = n * intensities[t] < 2
        first = first_carry = second = second_carry = 0.0
        for i in range(2, len(weights) + 2):
            exponent = i * (i - 1) / 2 * intensities[t]
            if not early and exponent > intensities[t] + EXPONENT_LIMIT / 2:
                break
            term = weights[i - 2] * (-math.expm1(-exponent) if early else math.exp(-exponent))
            first, first_carry = _add_compensated(first, first_carry, term)
            moment = term * (i * i - i + (1 if early else -1))
            second, second_carry = _add_compensated(second, second_carry, moment)
        first, second = first + first_carry, second + second_carry
        variance = (2 * n * first - second if early else second) - first * first
        mean[t], sd[t] = n - first if early else 1 + first, math.sqrt(max(variance, 0.0))


@kernel("(f8[::1], i8, f8, f8, f8[::1])")
def thin_lineages(chances: Floats, fewest: int, intensity: float, tail: float, out: Floats) -> None:
    """Run the coalescent's death chain, m to m - 1 at rate C(m, 2), for ``intensity``.

    It is uniformised: a Poisson number of events at the fastest rate, each of which may do nothing.
    So all terms are positive. ``chances`` starts at ``fewest`` lineages, with zeros for the counts
    that it can reach, and ``out`` is laid out alike.
    """
    most = fewest + len(chances) - 1
    fastest = most * (most - 1) / 2
    fall = np.empty(len(chances))
    for i in range(len(chances)):
        fall[i] = (fewest + i) * (fewest + i - 1) / 2 / fastest
    current, following = np.empty(len(chances) + 1), np.empty(len(chances) + 1)
    fill(current, 0.0)
    fill(following, 0.0)
    set_scaled(current, 1.0, chances)
    fill(out, 0.0)
    start, stop = trimmed(current, ZERO, len(chances), tail)
    events, expected = 0.0, fastest * intensity
    while True:
        weight = math.exp(log_poisson(events, expected))
        if weight >= tail:
            add_scaled(out[start:], weight, current[start:stop])
        elif events > expected:
            return
        if start > 0:
            start -= 1
            current[start] = 0.0
        old, new, rate = current[start:], following[start:stop], fall[start:]
        for i in range(len(new) - 1):
            new[i] = old[i] * (1 - rate[i]) + old[i + 1] * rate[i + 1]
        new[-1] = old[len(new) - 1] * (1 - rate[len(new) - 1])
        current, following = following, current
        start, stop = trimmed(current, start, stop, tail)
        events += 1
