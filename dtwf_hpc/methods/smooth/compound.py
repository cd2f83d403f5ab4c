"""Recurrent mutation at many rates from one spectrum: the compound Poisson approximation.

If a site's mutations never fell on one another's branches, and the branch lengths were always their
means, its count would be the sum of a Poisson number of draws from the spectrum.
"""

import math

import numpy as np

from dtwf_hpc.arrays import Floats, Integers
from dtwf_hpc.methods.smooth.kernels import panjer
from dtwf_hpc.numerics import costs

# The recursion takes K^2 / 2 terms for each rate. It stops at about this many in all, but not
# below this K.
_MOST_TERMS = 3e7
_ALWAYS_SUMMED = 2000


class CompoundPoisson:
    """Q(a; u) at ``counts``, which increase from 0 or more, for ``classes`` rates at a time.

    Beyond the recursion's last count, Q(a) = u L(a): one mutation then carries nearly all copies.

    Attributes:
        needed: The counts whose branch lengths it must be given.
    """

    def __init__(self, counts: Integers, classes: int) -> None:
        limit = max(math.sqrt(2 * _MOST_TERMS / classes), _ALWAYS_SUMMED)
        self._low, high = counts[counts <= limit], counts[counts > limit]
        self._last = int(self._low.max(initial=0))
        self.needed: Integers = np.concatenate((np.arange(1, self._last + 1), high))
        self.seconds = classes * self._last**2 / 2 * costs.VECTOR_TERM

    def __call__(self, lengths: Floats, total: float, rates: Floats) -> Floats:
        """By rate and count, from L at `needed` and its total over all counts."""
        low = np.empty((len(rates), self._last + 1))
        panjer(lengths[: self._last], total, rates, low)
        if len(self._low) <= self._last:
            low = low[:, self._low]
        if len(lengths) == self._last:
            return low
        return np.hstack((low, np.outer(rates, lengths[self._last :])))
