"""Many classes' mutation rates from the spectra at a few."""

import math

import numpy as np

from dtwf_hpc.arrays import Floats
from dtwf_hpc.effects.chains import FLOOR, Chains

# A table's rates: this many, and this many more for each unit of `Chains.rate_position`.
_FEWEST_RATES = 5
_RATES_PER_UNIT = 3.5
_SMALLEST = 1e-300


def table_rates(chains: Chains, rates: Floats) -> Floats:
    """Chebyshev's points between the lowest and the highest rate, or the rates if fewer."""
    distinct = np.unique(rates)
    start, end = chains.rate_position(distinct[[0, -1]])
    count = _FEWEST_RATES + math.ceil(_RATES_PER_UNIT * (end - start))
    if len(distinct) <= count:
        return distinct
    inner = start + (end - start) * np.sin(np.linspace(0, np.pi / 2, count)[1:-1]) ** 2
    return np.concatenate((distinct[:1], chains.rate(inner), distinct[-1:]))


def serves(chains: Chains, known: Floats, wanted: Floats) -> bool:
    """Whether a table's rates hold the wanted ones, or are Chebyshev's points around them."""
    if np.isin(wanted, known).all():
        return True
    points = table_rates(chains, np.linspace(known[0], known[-1], len(known) + 1))
    is_around = known[0] <= wanted.min() and wanted.max() <= known[-1]
    return is_around and len(points) == len(known) and np.allclose(points, known, 1e-9, 0)


def polynomial_weights(nodes: Floats, positions: Floats) -> Floats:
    """Lagrange's basis by position and node: it takes values at the nodes to the positions.

    >>> polynomial_weights(np.array([0.0, 1.0, 2.0]), np.array([0.5])).tolist()
    [[0.375, 0.75, -0.125]]
    """
    is_own = np.eye(len(nodes), dtype=bool)
    ratios = (positions[:, None, None] - nodes) / np.where(is_own, 1, nodes[:, None] - nodes)
    return np.asarray(np.where(is_own, 1, ratios).prod(axis=2))


class RateMap:
    """From spectra at a table's rates to those at the classes' rates.

    Where the table lacks a class's rate, log P(0) and log(P(a) / u) are taken as polynomials in
    `Chains.rate_position`.
    """

    def __init__(self, chains: Chains, known: Floats, wanted: Floats) -> None:
        self._known, self._wanted = known, wanted
        self._is_exact = bool(np.isin(wanted, known).all())
        self._nodes, self._positions = chains.rate_position(known), chains.rate_position(wanted)
        self._weights = polynomial_weights(self._nodes, self._positions)

    def __call__(self, spectra: Floats) -> Floats:
        if self._is_exact:
            return spectra[self._known.searchsorted(self._wanted)]
        return self._mapped(spectra, self._known, self._weights)

    def error(self, spectra: Floats) -> float:
        """The largest relative change from leaving out the middle rate, which bounds the error."""
        if self._is_exact:
            return 0.0
        kept = np.delete(np.arange(len(self._known)), len(self._known) // 2)
        weights = polynomial_weights(self._nodes[kept], self._positions)
        fine, crude = self(spectra), self._mapped(spectra[kept], self._known[kept], weights)
        floor = 1e6 * FLOOR * self._wanted[:, None]
        return float(np.max(np.abs(crude - fine) / (fine + floor)))

    def _mapped(self, spectra: Floats, rates: Floats, weights: Floats) -> Floats:
        logs = np.log(np.maximum(spectra, _SMALLEST))
        logs[:, 1:-1] -= np.log(rates)[:, None]
        logs = weights @ logs
        logs[:, 1:-1] += np.log(self._wanted)[:, None]
        return np.asarray(np.exp(np.minimum(logs, 0)))
