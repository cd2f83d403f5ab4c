"""One s for each class, against the likelihood of the exact chain at the class's own rate."""

import dense_selection
import numpy as np
import pytest
from effects import SIZES, SMALL, N, dense_spectrum
from fits import class_table
from histories import piecewise
from scipy import stats

import dtwf_hpc

DROP = stats.chi2.ppf(0.95, 1) / 2


def genes(rates, counts):
    return {"gene": [f"g{i}" for i in range(len(rates))], "mutation_rate": rates, "count": counts}


def assert_profile(found, i, exact, grid=()):
    """The peak and the interval's ends lie within 1e-3 of the exact log-likelihood."""
    peak = exact(found.estimate[i])
    assert found.class_log_likelihood[i] == pytest.approx(peak, abs=1e-3)
    for end, is_open in (
        (found.lower[i], found.lower[i] == -1),
        (found.upper[i], not found.upper[i]),
    ):
        if is_open:
            assert exact(end) >= peak - DROP - 1e-3
        else:
            assert exact(end) == pytest.approx(peak - DROP, abs=1e-3)
    for s in grid:
        assert exact(s) <= peak + 1e-3 - DROP * (not found.lower[i] <= s <= found.upper[i])


@pytest.mark.parametrize("h", [0.5, *(pytest.param(h, marks=pytest.mark.slow) for h in (0.0, 1.0))])
def test_genes_against_the_dense_chain(h):
    random = np.random.default_rng(1)
    rates, counts = 10 ** random.uniform(-4, -2, 24), np.resize([0, 1, 2, 4, 9, 20], 24)
    found = dtwf_hpc.dfe(genes(rates, counts), SMALL, n=N, per_class=True, dominance=h)
    assert not any(found.flag)
    assert set(found.lower == -1) == {True, False}
    assert (found.upper == 0).any()
    np.testing.assert_array_equal(found.heterozygous_effect, -h * found.estimate)
    for i in range(0, 24, 1 if h != 0.5 else 5):

        def exact(s, i=i):
            chance = dense_selection.site(SIZES, N, s, h, rates[i], 0)[counts[i]]
            return np.log(max(chance, 1e-300))

        assert_profile(found, i, exact, grid=np.linspace(-1, 0, 6))


@pytest.mark.slow
@pytest.mark.parametrize("seed", [2, 7])
def test_genes_in_a_large_sample(seed):
    """N u reaches 4, where a compound Poisson is far off, and most intervals are closed.

    Near 14 copies, a likelihood bends within one cell, where splines of all degrees agree.
    """
    history, n, random = piecewise(20_000, 30, 3000), 10_000, np.random.default_rng(seed)
    rates = 10 ** random.uniform(-6, -3.7, 60)
    counts = (10 ** random.uniform(-0.3, 3.3, 60)).astype(int)
    found = dtwf_hpc.dfe(genes(rates, counts), history, n=n, per_class=True)
    assert not any(found.flag)
    assert ((found.lower > -1) & (found.upper < 0)).any()
    for i in range(60):

        def exact(s, i=i):
            job = {"mutation_rate": rates[i], "selection": s, "max_count": max(counts[i], 1)}
            return np.log(dtwf_hpc.sites(history, n, **job).probability[0, 0, counts[i]])

        assert_profile(found, i, exact)


def test_classes_with_whole_spectra():
    rates, truth = [1e-3, 4e-3], [-0.05, -0.6]

    def chances(i, s):
        return dense_selection.site(SIZES, N, s, 0.5, rates[i], 0)[:N]

    data = np.array([1e5 * chances(i, s) for i, s in enumerate(truth)])
    found = dtwf_hpc.dfe(class_table(data, rates), SMALL, n=N, per_class=True)
    np.testing.assert_allclose(found.estimate, truth, rtol=1e-3)
    data = data.round()
    found = dtwf_hpc.dfe(class_table(data, rates), SMALL, n=N, per_class=True)
    for i, sites in enumerate(data):

        def exact(s, i=i, sites=sites):
            return stats.multinomial.logpmf(sites, sites.sum(), chances(i, s) / chances(i, s).sum())

        assert_profile(found, i, exact)


def test_one_class_with_infinitely_many_sites():
    data = (20 * dense_spectrum(-0.1)).round()
    found = dtwf_hpc.dfe(np.pad(data, 1), SMALL, total_mutation_rate=20, per_class=True)
    assert_profile(found, 0, lambda s: stats.poisson.logpmf(data, 20 * dense_spectrum(s)).sum())


def test_counts_near_n_are_flagged_and_cost_nothing():
    plain = dtwf_hpc.dfe(genes([1e-3, 2e-3], [1, 5]), SMALL, n=N, per_class=True)
    data = genes([1e-3, 2e-3, 1e-2, 1e-9], [1, 5, N - 1, N])
    found = dtwf_hpc.dfe(data, SMALL, n=N, per_class=True)
    assert found.flag.tolist() == ["", "", "near_n", "near_n"]
    np.testing.assert_array_equal(found.estimate, [*plain.estimate, np.nan, np.nan])
    assert (found.chains, found.log_likelihood) == (plain.chains, plain.log_likelihood)


def test_genes_without_any_allele_still_bound_s():
    found = dtwf_hpc.dfe(genes([1e-2, 1e-6], [0, 0]), size=400, n=400, per_class=True)
    assert found.lower.tolist() == [-1, -1]
    assert found.upper[0] < 0 == found.upper[1]
