"""A *leap* crosses many equal generations at once, by powers of the matrix p_{m,m'}."""

import numpy as np

from dtwf_hpc.arrays import Floats
from dtwf_hpc.methods.ancestry.losses import Losses
from dtwf_hpc.methods.ancestry.tally_kernels import fill_tallies
from dtwf_hpc.numerics.vectors import NEGLIGIBLE


class Leaps:
    """The transition matrix to the powers 1, 2, 4, ..., and what each power adds to the tallies.

    It covers up to ``most`` lineages in a population of ``size``. The matrix is triangular, so the
    diagonal of each power is known exactly. Putting it back after each squaring keeps the digits
    that a chance of 1 - 1e-9 would otherwise lose.
    """

    def __init__(self, most: int, size: int, tally_rows: int, tail: float) -> None:
        losses, carried = Losses.of(most, size, tail).table(size)
        matrix = np.diag(carried)
        for lost, chances in enumerate(losses):
            counts = np.arange(lost + 1, most + 1)
            matrix[counts - lost, counts] += chances[counts]
        with np.errstate(divide="ignore"):
            self._log_stay = np.where(carried == 1, np.log1p(losses[0]), np.log(matrix.diagonal()))
        tallies = np.empty((tally_rows, most + 1))
        fill_tallies(0, most + 1, size, 0, tallies)
        self._powers = [(matrix, tallies)]

    def advance(self, chances: Floats, tallies: Floats, generations: int) -> None:
        """Go back by ``generations``, in place. ``chances`` is indexed by the lineages' number."""
        while len(self._powers) < generations.bit_length():
            matrix, gains = self._powers[-1]
            square = matrix @ matrix
            np.fill_diagonal(square, np.exp(self._log_stay * 2.0 ** len(self._powers)))
            square[square < NEGLIGIBLE] = 0
            self._powers.append((square, gains + gains @ matrix))
        for bit, (matrix, gains) in enumerate(self._powers):
            if generations >> bit & 1:
                tallies += gains @ chances
                chances[:] = matrix @ chances
                chances[chances < NEGLIGIBLE] = 0
