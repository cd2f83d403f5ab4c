import exact
import numpy as np
import pytest
from histories import METHODS, assert_exact, by_generation
from hypothesis import example, given, settings
from hypothesis import strategies as st

import dtwf_hpc

SIZES = st.lists(st.integers(1, 14) | st.sampled_from([1000, 10**6]), min_size=1, max_size=6)
SAMPLES = st.integers(2, 10)


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=60)
@given(sizes=SIZES, n=SAMPLES, max_count=st.integers(1, 12))
@example(sizes=[9], n=9, max_count=9)
@example(sizes=[1], n=5, max_count=9)
@example(sizes=[2], n=2, max_count=9)
@example(sizes=[2, 1, 7], n=8, max_count=2)
@example(sizes=[6] * 40 + [1] * 40 + [3], n=6, max_count=9)
def test_spectrum(method, sizes, n, max_count):
    result = dtwf_hpc.sfs(by_generation(n, sizes), n, method=method, max_count=max_count)
    expected = exact.spectrum(sizes, n)
    assert_exact(result.branch_length, expected[:max_count], rtol=1e-11)
    assert_exact(result.total_branch_length, sum(expected), rtol=1e-11)


@pytest.mark.parametrize("size", [10**9, 10**11])
def test_a_huge_population_keeps_its_digits(size):
    assert_exact(
        dtwf_hpc.sfs(size=size, n=12).branch_length, exact.spectrum([size], 12), rtol=1e-13
    )


@settings(max_examples=40)
@given(sizes=SIZES, n=SAMPLES, generation=st.integers(0, 8))
def test_lineages(sizes, n, generation):
    result = dtwf_hpc.nlft(by_generation(n, sizes), n, generations=8, distribution_at=generation)
    expected = exact.lineage_distribution(sizes, n, generation)
    found = np.bincount(*result.distribution(generation), minlength=n + 1)
    np.testing.assert_allclose(found, np.array(expected, dtype=float), rtol=1e-12, atol=1e-19)
    mean = sum(m * chance for m, chance in enumerate(expected))
    variance = sum((m - mean) ** 2 * chance for m, chance in enumerate(expected))
    assert_exact(result.mean[generation], float(mean), rtol=1e-13)
    assert_exact(result.sd[generation] ** 2, float(variance), rtol=1e-11)
    assert_exact(result.time_to_ancestor, exact.expected_total(sizes, n, lambda m, size: 1), 1e-12)


@settings(max_examples=40)
@given(sizes=SIZES, n=SAMPLES)
def test_mergers(sizes, n):
    result = dtwf_hpc.mergers(by_generation(n, sizes), n, max_k=5)

    def total(gain):
        return exact.expected_total(sizes, n, gain)

    pairs = [total(exact.lost_to_pairs(k)) for k in range(2, 6)]
    assert_exact(result.expected, [total(exact.k_mergers(k)) for k in range(2, 6)], 1e-11)
    assert_exact(result.lost_in_multiple_drops, total(exact.lost_in_multiple_drops), 1e-11)
    assert_exact(result.lost_to_pairs, pairs, 1e-11)
    assert_exact(result.lost_to_simultaneous_pairs, sum(pairs), 1e-11)
    first = [float(exact.k_mergers(k)(n, sizes[0])) for k in range(2, 6)]
    assert_exact(result.cumulative_expected[:2], [[0] * 4, first], 1e-11)


@pytest.mark.parametrize(("n", "size"), [(250, 20_000), (260, 260), (240, 30), (230, 2)])
def test_one_generation_of_a_few_hundred_lineages(n, size):
    """So many lineages in a small population take the route through Poisson families."""
    history = by_generation(n, [size])
    for lineages in range(n):  # Fills the cache in order, or the recursion would be too deep.
        exact.p(lineages, lineages // 2, size)
    found = np.bincount(*dtwf_hpc.nlft(history, n, distribution_at=1).distribution(1), n + 1)
    expected = [float(exact.p(n, m, size)) for m in range(n + 1)]
    np.testing.assert_allclose(found, expected, rtol=1e-11, atol=1e-19)
    mergers = dtwf_hpc.mergers(history, n)
    pairs = sum(exact.lost_to_pairs(k)(n, size) for k in range(2, n))
    assert_exact(mergers.cumulative_lost_to_simultaneous_pairs[1], float(pairs), 1e-11)
    drops = exact.lost_in_multiple_drops(n, size)
    assert_exact(mergers.cumulative_lost_in_multiple_drops[1], float(drops), 1e-11)
