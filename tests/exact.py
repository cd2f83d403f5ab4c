"""The recursions of Bhaskar, Clark and Song (2014) in exact fractions: slow, and easy to check.

``sizes`` lists N_1, N_2, ...; the last size lasts for ever.
"""

from fractions import Fraction
from functools import cache
from math import comb, factorial, perm


@cache
def p(n, m, size):
    """The chance that n lineages have m parents."""
    if n == 0 or m == 0:
        return Fraction(n == m)
    return (max(size - m + 1, 0) * p(n - 1, m - 1, size) + m * p(n - 1, m, size)) / size


def spectrum(sizes, n):
    """L(a) = C(n, a) gamma_{a,n-a}."""

    @cache
    def gamma(a, b, t):
        size, older = sizes[t], min(t + 1, len(sizes) - 1)
        total, stay = Fraction(a == 1), 0
        for j in range(1, min(a, size) + 1):
            for k in range(1, min(b, size - j) + 1):
                chance = p(a, j, size) * p(b, k, size) * perm(size - j, k) / perm(size, k)
                if (j, k, older) == (a, b, t):
                    stay = chance
                else:
                    total += chance * gamma(j, k, older)
        return total / (1 - stay)

    return [float(comb(n, a) * gamma(a, n - a, 0)) for a in range(1, n)]


def lineage_distribution(sizes, n, generation):
    """P(A_t = m) for m = 0..n."""
    chances = [Fraction(m == n) for m in range(n + 1)]
    for t in range(generation):
        size = sizes[min(t, len(sizes) - 1)]
        chances = [sum(p(k, m, size) * chances[k] for k in range(m, n + 1)) for m in range(n + 1)]
    return chances


def expected_total(sizes, n, gain):
    """The sum over all generations of gain(lineages, parents), while two or more are left."""

    @cache
    def total(m, t):
        if m == 1:
            return 0
        size, older = sizes[t], min(t + 1, len(sizes) - 1)
        value = gain(m, size) + sum(p(m, j, size) * total(j, older) for j in range(1, m))
        if older == t:
            return value / (1 - p(m, m, size))
        return value + p(m, m, size) * total(m, older)

    return float(total(n, 0))


def k_mergers(k):
    """A set of k lineages has one parent, and no other lineage has that parent."""
    return lambda m, size: (
        k <= m and comb(m, k) * p(k, 1, size) * Fraction(size - 1, size) ** (m - k)
    )


def lost_in_multiple_drops(m, size):
    return sum((m - j) * p(m, j, size) for j in range(1, m - 1))


def lost_to_pairs(k):
    def gain(m, size):
        if 2 * k > m:
            return 0
        pairings = factorial(m) // (factorial(m - 2 * k) * factorial(k) * 2**k)
        return Fraction(k * pairings * perm(size, m - k), size**m)

    return gain
