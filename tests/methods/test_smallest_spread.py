"""The absolute floor under the promise on standard deviations."""

from fractions import Fraction

import numpy as np
import pytest

import dtwf_hpc


@pytest.mark.parametrize("size", [2, 3, 7])
def test_a_vanishing_spread_is_right_to_the_floor(size):
    """Two lineages are still apart with chance p = (1 - 1/N)^t, so their variance is p (1 - p)."""
    apart = [Fraction(size - 1, size) ** t for t in range(401)]
    exact = np.sqrt([float(p * (1 - p)) for p in apart])
    found = dtwf_hpc.nlft(size=size, n=2, generations=400).sd
    assert exact[-1] < 1e-12
    np.testing.assert_allclose(found, exact, rtol=1e-8, atol=1e-9)
