"""Binomial and Poisson masses in saddle-point form.

A mass is its *peak*, which it has when the mean equals the count, times a *decay* exp(-deviance).
Differences of log-gamma lose six digits at a count of a million. These forms lose none. The source
is Loader (2000), "Fast and accurate computation of binomial probabilities". Counts and means are
plain numbers, held as floats.
"""

import math
from decimal import Decimal

import numpy as np

from dtwf_hpc.arrays import Floats
from dtwf_hpc.numerics.compiler import kernel, subroutine

_TWO_PI = 2 * math.pi
_SERIES_FROM = 16


def _exact_stirling_error(n: int) -> float:
    two_pi = Decimal("6.283185307179586476925286766559")
    return float((math.factorial(n) / (two_pi * n).sqrt() / n**n).ln() + n)


_STIRLING_ERRORS = np.array([0.0] + [_exact_stirling_error(n) for n in range(1, _SERIES_FROM)])


@subroutine
def stirling_error(n: float) -> float:
    """log n! - log(sqrt(2 pi n) (n/e)^n), for whole n >= 1."""
    if n < _SERIES_FROM:
        return float(_STIRLING_ERRORS[int(n)])
    inverse = 1 / n
    s = inverse * inverse
    series = 1 / 1260 - s * (1 / 1680 - s * (1 / 1188 - s * (691 / 360360)))
    return inverse * (1 / 12 - s * (1 / 360 - s * series))


@subroutine
def atanh_excess(v: float) -> float:
    """atanh(v) - v for |v| < 0.1, by its series. log(a / b) is 2 atanh((a - b) / (a + b))."""
    s = v * v
    near = 1 / 3 + s * (1 / 5 + s * (1 / 7 + s * (1 / 9)))
    far = 1 / 11 + s * (1 / 13 + s * (1 / 15 + s * (1 / 17)))
    return v * s * (near + (s * s) * (s * s) * far)


@subroutine
def deviance(count: float, mean: float) -> float:
    """count log(count / mean) + mean - count, without cancellation near count = mean."""
    return deviance_of_gap(count, mean, count - mean)


@subroutine
def deviance_of_gap(count: float, mean: float, gap: float) -> float:
    """The same, given gap = count - mean, which a caller may know better than the rounded mean."""
    if count == 0:
        return mean
    v = gap / (count + mean)
    if abs(v) >= 0.1:
        return count * math.log1p(gap / mean) - gap
    return gap * v + 2 * count * atanh_excess(v)


@subroutine
def binomial_peak(count: float, trials: float) -> float:
    """Bin(count; trials, count / trials): the factor of a mass that doesn't depend on p."""
    rest = trials - count
    if count == 0 or rest == 0:
        return 1.0
    error = stirling_error(trials) - stirling_error(count) - stirling_error(rest)
    return math.exp(error) * math.sqrt(trials / (_TWO_PI * count * rest))


@subroutine
def binomial_decay(count: float, trials: float, successes: float, failures: float) -> float:
    """A binomial mass over its peak. Both expected counts are given, as either may be tiny."""
    gap = count - successes if successes <= failures else failures - (trials - count)
    return binomial_decay_of_gap(count, trials, successes, failures, gap)


@subroutine
def binomial_decay_of_gap(
    count: float, trials: float, successes: float, failures: float, gap: float
) -> float:
    """The same, given gap = count - successes.

    Both deviances take this one gap. Two rounded means miss their sum by 1e-7 at a billion trials,
    so gaps taken from each would belong to two different binomials.
    """
    return math.exp(
        -deviance_of_gap(count, successes, gap) - deviance_of_gap(trials - count, failures, -gap)
    )


@subroutine
def binomial(count: float, trials: float, successes: float, failures: float) -> float:
    """Bin(count; trials, p), given trials x p and trials x (1 - p)."""
    if count > trials:
        return 0.0
    return binomial_peak(count, trials) * binomial_decay(count, trials, successes, failures)


@subroutine
def log_poisson(count: float, mean: float) -> float:
    """log(exp(-mean) mean^count / count!)."""
    if count == 0:
        return -mean
    return -stirling_error(count) - deviance(count, mean) - 0.5 * math.log(_TWO_PI * count)


@subroutine
def log_all_distinct(lineages: float, size: float) -> float:
    """log((N)_m / N^m): the chance that m lineages have m different parents among N."""
    if lineages <= 1:
        return 0.0
    if lineages > size:
        return -math.inf
    if lineages == size:
        return -size - log_poisson(size, size)
    free = size - lineages
    errors = stirling_error(size) - stirling_error(free)
    return errors - deviance(free, size) - 0.5 * math.log1p(-lineages / size)


@kernel("(i8, i8, f8, f8, f8[::1])")
def binomial_masses(first: int, trials: int, p: float, q: float, out: Floats) -> None:
    """out[i] = Bin(first + i; trials, p), where q = 1 - p."""
    for i in range(len(out)):
        out[i] = binomial(float(first + i), float(trials), trials * p, trials * q)


@kernel("(i8, f8, f8[::1])")
def poisson_masses(first: int, mean: float, out: Floats) -> None:
    """out[i] = Pois(first + i; mean)."""
    for i in range(len(out)):
        out[i] = math.exp(log_poisson(float(first + i), mean))
