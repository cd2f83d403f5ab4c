"""Quantities that are computed in unrelated ways, and must agree."""

import math

import numpy as np
import pytest
from histories import METHODS, assert_exact, continuous_histories, piecewise
from hypothesis import given, settings
from hypothesis import strategies as st

import dtwf_hpc
from dtwf_hpc import Demography, Epoch


def assert_methods_agree(model, n, **settings):
    band, diagonal = (dtwf_hpc.sfs(model, n, method=method, **settings) for method in METHODS)
    assert (diagonal.branch_length >= 0).all()
    assert_exact(band.branch_length, diagonal.branch_length)
    assert_exact(band.total_branch_length, diagonal.total_branch_length)


def sample_of(history, share):
    return max(int(history.present_size * share), 2)


def test_methods_agree_on_a_whole_population():
    growth = Epoch(0, 60, 5000, 400, "exponential")
    assert_methods_agree(Demography([growth, Epoch(60, math.inf, 2500, 2500)]), 5000)


@pytest.mark.slow
def test_methods_agree_at_a_million():
    assert_methods_agree("tennessen", 10**6, max_count=100)


@pytest.mark.parametrize(
    ("history", "n"),
    [
        (piecewise(10**8), 1000),
        (piecewise(400_000, 3000, 10**7), 3000),
        (piecewise(800, 100_000, 10**6), 800),
        (piecewise(3000, 1, 10**7, 3, 1, 4, 500), 3000),
    ],
)
def test_methods_agree_on_large_sizes_and_long_runs(history, n):
    assert_methods_agree(history, n, max_count=200)


@settings(max_examples=25)
@given(
    history=continuous_histories(), share=st.floats(0, 1), switch=st.none() | st.integers(1, 400)
)
def test_methods_agree_on_random_histories(history, share, switch):
    theory = "dtwf" if switch is None else "hybrid"
    band, diagonal = (
        dtwf_hpc.sfs(
            history,
            sample_of(history, share),
            method=method,
            theory=theory,
            switch=switch,
            max_count=60,
        )
        for method in METHODS
    )
    # The coalescent's sum cancels, so a hybrid's error scales with the whole tree.
    allowance = 1e-15 if switch is None else 1e-13 * band.total_branch_length
    np.testing.assert_allclose(
        band.branch_length, diagonal.branch_length, rtol=1e-9, atol=allowance
    )
    assert_exact(band.total_branch_length, diagonal.total_branch_length)


@settings(max_examples=20)
@given(history=continuous_histories(largest=600, longest=60), share=st.floats(0, 1))
def test_every_lineage_but_one_is_lost_in_a_merger(history, share):
    n = sample_of(history, share)
    result = dtwf_hpc.mergers(history, n, max_k=n)
    assert result.expected @ (result.k - 1) == pytest.approx(n - 1, rel=1e-11)
    assert_exact(result.lost_to_pairs.sum(), result.lost_to_simultaneous_pairs)
    assert (np.diff(result.cumulative_expected, axis=0) >= 0).all()
    assert result.cumulative_expected[-1] @ (result.k - 1) >= n - 1.011


@settings(max_examples=20)
@given(history=continuous_histories(largest=1000), share=st.floats(0, 1))
def test_a_spectrum_adds_up_to_the_lineages_branch_length(history, share):
    n = sample_of(history, share)
    lineages = dtwf_hpc.nlft(history, n, generations=50_000)
    # Each generation has one lineage more than it has mergers to come, until there are none.
    total = (lineages.mean - 1).sum() + lineages.time_to_ancestor
    assert_exact(dtwf_hpc.sfs(history, n, method="diagonal").branch_length.sum(), total)


def test_two_lineages_over_a_very_long_history():
    """A pair is still apart with chance (1 - 1/N)^t, whichever route the pass takes."""
    history = piecewise(4e6, 2_000_000, 1e6)
    result = dtwf_hpc.nlft(history, 2)
    recent = np.minimum(result.generation, 2_000_000)
    apart = np.exp(recent * np.log1p(-1 / 4e6) + (result.generation - recent) * np.log1p(-1e-6))
    assert result.is_thinned
    assert_exact(result.mean - 1, apart, rtol=1e-11)
    survive = math.exp(2e6 * math.log1p(-1 / 4e6))
    age = 4e6 * (1 - survive) + 1e6 * survive
    assert_exact(result.time_to_ancestor, age, rtol=1e-12)
    assert_exact(dtwf_hpc.sfs(history, 2).branch_length, [2 * age], rtol=1e-12)


def test_a_subsample_of_a_long_history_is_a_projection():
    history = piecewise(4e6, 2_000_000, 1e6)
    larger, smaller = (dtwf_hpc.sfs(history, n).branch_length for n in (100, 99))
    a = np.arange(1, 99)
    assert_exact(smaller, ((100 - a) * larger[:-1] + (a + 1) * larger[1:]) / 100, rtol=1e-12)


@pytest.mark.parametrize("method", METHODS)
def test_the_hybrid_runs_from_the_coalescent_to_the_dtwf(method):
    history = piecewise(900, 30, 300)

    def hybrid(switch):
        return dtwf_hpc.sfs(
            history, 900, theory="hybrid", switch=switch, method=method
        ).branch_length

    assert_exact(hybrid(0), dtwf_hpc.sfs(history, 900, theory="coalescent").branch_length)
    dtwf = dtwf_hpc.sfs(history, 900).branch_length
    assert np.abs(hybrid(100) / dtwf - 1).max() > 1e-6
    assert_exact(hybrid(9000), dtwf)
    assert_exact(hybrid(10**12), dtwf)


@pytest.mark.parametrize("method", METHODS)
def test_a_comparison_matches_its_separate_parts(method):
    history = piecewise(2000, 40, 300)
    result = dtwf_hpc.compare(
        history, [2000, 3, 150], switch=[0, 4, 10**6], method=method, max_count=4
    )
    assert result.sample_sizes.tolist() == [3, 150, 2000]
    assert np.isnan(result.difference[0, 2:]).all()
    for row, n in enumerate(result.sample_sizes):
        hybrid = dtwf_hpc.sfs(history, n, theory="hybrid", switch=4, max_count=4).branch_length
        assert_exact(result.hybrid[1, row, : n - 1], hybrid)
        assert_exact(result.dtwf[row, : n - 1], dtwf_hpc.sfs(history, n).branch_length[:4])
        for theory in "dtwf", "coalescent":
            alone = dtwf_hpc.nlft(history, n, theory=theory, generations=result.generation[-1])
            assert_exact(getattr(result, f"{theory}_mean")[row], alone.mean[result.generation])
            assert_exact(getattr(result, f"{theory}_sd")[row], alone.sd[result.generation])
    assert_exact(result.hybrid_mean[0], result.coalescent_mean)
    assert_exact(result.hybrid_mean[2], result.dtwf_mean)
    counts, chances = dtwf_hpc.nlft(history, 150, distribution_at=4).distribution(4)
    older = [
        dtwf_hpc.nlft(piecewise(2000, 36, 300), m, theory="coalescent", generations=96)
        for m in counts
    ]
    assert_exact(result.hybrid_mean[1, 1, 100], chances @ [one.mean[96] for one in older])
