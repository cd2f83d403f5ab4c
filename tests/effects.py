"""One small history, and its spectra under selection by the dense chain, for the tests of dfe."""

from functools import cache

import dense_selection
import numpy as np
from histories import by_generation
from scipy import integrate

N, SIZES = 40, [60, 50, 12, 30]
SMALL = by_generation(60, SIZES)


@cache
def dense_spectrum(s, h=0.5):
    return dense_selection.spectrum(SIZES, N, float(s), h)


def dense_mean(law, h=0.5, sign=-1, between=(0, 1)):
    """Adaptive quadrature over the quantiles of one of SciPy's laws of |s|, cut off at 1."""
    low, high = law.cdf(between)
    ends = law.sf(1) * dense_spectrum(sign, h) if between[1] == 1 else 0
    if low == high:
        return ends

    marks = np.unique(law.cdf(np.logspace(-4, 0, 9)).clip(low, high))

    def mean(unit, accuracy):
        def spectrum(share):
            return dense_spectrum(sign * min(law.ppf(share), 1), h) / unit

        found = integrate.quad_vec(spectrum, low, high, epsrel=accuracy, norm="max", points=marks)
        return unit * found[0]

    # A rough pass gives each entry its own unit, so that small ones are as accurate as large ones.
    return mean(mean(1.0, 1e-2) + ends + 1e-9, 1e-8) + ends
