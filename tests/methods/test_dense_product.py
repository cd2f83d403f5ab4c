"""Both methods against the diagonal recursion with every term kept."""

import numpy as np
import pytest
from histories import METHODS, assert_exact, by_generation
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binom

import dtwf_hpc


def sampling(children, parents):
    return binom.pmf(np.arange(1, children)[:, None], children, np.arange(1, parents) / parents)


def dense_spectrum(sizes, n, oldest=None):
    def new_mutations(size):
        return size * (np.arange(1, size) == 1)

    lengths, size = oldest, sizes[-1]
    if oldest is None:
        lengths = np.linalg.solve(np.eye(size - 1) - sampling(size, size), new_mutations(size))
    for children, parents in reversed(list(zip([n, *sizes], sizes, strict=False))):
        lengths = new_mutations(children) + sampling(children, parents) @ lengths
    return lengths


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("n", "sizes"),
    [
        (900, [900, 900, 4000, 30]),
        (900, [900, 4000, 30]),
        (2000, [2000, 2, 3000, 3000, 40]),
        (2000, [2, 3000, 3000, 40]),
        (1500, [1, 1500]),
        (3000, [3000, 3000, 1, 500]),
        (1200, [1200]),
        # Up to 199 of these lineages can be lost at once, with chances that underflow.
        (200, [200]),
        (209, [209, 209, 1500]),
    ],
)
def test_crashes_and_booms(method, n, sizes):
    result = dtwf_hpc.sfs(by_generation(n, sizes), n, method=method)
    assert_exact(result.branch_length, dense_spectrum(sizes, n))


GENOMES = st.floats(0, 7.3).map(lambda x: int(np.exp(x))) | st.integers(200, 1500)


@settings(max_examples=25)
@given(
    n=st.integers(2, 1500),
    sizes=st.lists(GENOMES, min_size=1, max_size=5),
    last=st.integers(1, 1500),
)
def test_random_jumps(n, sizes, last):
    expected = dense_spectrum(sizes, n)
    for method in METHODS:
        result = dtwf_hpc.sfs(by_generation(n, sizes), n, method=method, max_count=last)
        assert_exact(result.branch_length, expected[:last])
        assert_exact(result.total_branch_length, expected.sum())


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("switch", [1, 3, 30])
def test_the_hybrid_starts_from_the_coalescent(method, switch):
    """A constant population's coalescent has L(a) = 2N / a, for a sample of any size."""
    expected = dense_spectrum([700] * switch, 600, oldest=1400 / np.arange(1, 700))
    result = dtwf_hpc.sfs(
        size=700, n=600, theory="hybrid", switch=switch, method=method, max_count=50
    )
    assert_exact(result.branch_length, expected[:50])
    assert_exact(result.total_branch_length, expected.sum())
