"""Small histories for tests, and the accuracy that the package promises."""

import math

import numpy as np
from hypothesis import strategies as st

from dtwf_hpc import Demography, Epoch

METHODS = ("band", "diagonal")


def by_generation(present, sizes):
    """N_0 = present and N_t = sizes[t - 1]; the last size lasts for ever."""
    ends = [0, 0.5, *range(1, len(sizes)), math.inf]
    return Demography(
        [Epoch(*ends[i : i + 2], size, size) for i, size in enumerate([present, *sizes])]
    )


def piecewise(*sizes_and_ends):
    """size, until, size, until, ..., size."""
    sizes, ends = sizes_and_ends[::2], [0, *sizes_and_ends[1::2], math.inf]
    return Demography([Epoch(*ends[i : i + 2], size, size) for i, size in enumerate(sizes)])


@st.composite
def continuous_histories(draw, largest=3000, longest=300):
    """Constant, exponential and linear epochs that grow, shrink and jump at any time."""
    sizes = st.floats(0, math.log(largest)).map(math.exp)
    epochs, time = [], 0.0
    for index in range(draw(st.integers(1, 4))):
        shape = draw(st.sampled_from(["constant", "exponential", "linear"]))
        recent = draw(sizes if index else st.floats(2, largest))
        end = time + draw(st.floats(0.25, longest))
        epochs.append(
            Epoch(time, end, recent, recent if shape == "constant" else draw(sizes), shape)
        )
        time = end
    oldest = draw(sizes)
    return Demography([*epochs, Epoch(time, math.inf, oldest, oldest)])


def assert_exact(found, expected, rtol=1e-9):
    """|error| <= 1e-9 L + 1e-15 generations, with nothing negative and no NaN."""
    assert (np.asarray(found) >= 0).all()
    np.testing.assert_allclose(found, expected, rtol=rtol, atol=1e-15, equal_nan=False)
