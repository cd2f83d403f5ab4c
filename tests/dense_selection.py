"""Selection and recurrent mutation on every count, with no nodes and no tails.

``sizes`` lists N_1, N_2, ...; the last size lasts for ever. Given fractions, the answers are exact.
Given floats, they are found in long double.
"""

from fractions import Fraction
from functools import cache

import numpy as np


def _binomials(children, parents, s, h, u, v):
    """[a, j]: the chance of a derived children, from j derived parents."""
    exact = isinstance(s, Fraction)
    number = Fraction if exact else np.longdouble
    s, h, u, v = map(number, (s, h, u, v))
    x = np.array([number(j) / parents for j in range(parents)])
    derived, ancestral = x * (x * (1 + s) + (1 - x) * (1 + h * s)), (1 - x) * (1 + x * h * s)
    phi = np.append(derived / (derived + ancestral), number(1))
    rest = np.append(ancestral / (derived + ancestral), number(0))
    p, q = phi * (1 - v) + rest * u, rest * (1 - u) + phi * v
    ways, powers_p, powers_q = [number(1)], [p**0], [q**0]
    for a in range(children):
        ways.append(ways[-1] * (children - a) / (a + 1))
        powers_p.append(powers_p[-1] * p)
        powers_q.append(powers_q[-1] * q)
    return np.array(ways)[:, None] * np.array(powers_p) * np.array(powers_q[::-1])


def _stationary(matrix):
    """Grassmann, Taksar and Heyman's elimination, scaled so that entry 0 is 1."""
    matrix = matrix.copy()
    for k in range(len(matrix) - 1, 0, -1):
        matrix[k, :k] /= matrix[:k, k].sum()
        matrix[:k, :k] += np.outer(matrix[:k, k], matrix[k, :k])
    chances = matrix[0] * 0 + 1
    for k in range(1, len(matrix)):
        chances[k] = matrix[k, :k] @ chances[:k]
    return chances


def _steps(sizes, n):
    """(children, parents) for each generation after the endless epoch, but the sample's."""
    return list(zip(sizes[-2::-1], sizes[:0:-1], strict=True)), (n, sizes[0])


def spectrum(sizes, n, s, h):
    """L(1 .. n - 1). State 0 is a source, which sends out one new allele and takes it back."""
    binomials = cache(lambda children, parents: _binomials(children, parents, s, h, 0, 0))
    oldest, (steps, last) = sizes[-1], _steps(sizes, n)
    lengths = binomials(oldest, oldest)[0] * 0
    if oldest > 1:
        matrix = binomials(oldest, oldest)[:-1, :-1].copy()
        matrix[0] += binomials(oldest, oldest)[-1, :-1]
        matrix[:2, 0] = 0, 1
        lengths[:-1] = oldest * _stationary(matrix)
    for children, parents in [*steps, last]:
        lengths = binomials(children, parents)[:, 1:-1] @ lengths[1:-1]
        lengths[1] += children
    return lengths[1:-1].astype(float)


def site(sizes, n, s, h, u, v):
    """P(0 .. n)."""

    @cache
    def step(children, parents):
        matrix = _binomials(children, parents, s, h, u, v)
        if not v:
            matrix[0] += matrix[-1]
            matrix[-1] *= 0
        return matrix

    steps, last = _steps(sizes, n)
    chances = _stationary(step(sizes[-1], sizes[-1]))
    chances /= chances.sum()
    for children, parents in steps:
        chances = step(children, parents) @ chances
    return (_binomials(*last, s, h, u, v) @ chances).astype(float)
