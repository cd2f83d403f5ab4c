import math

import mpmath
import numpy as np
import pytest
from histories import assert_exact, piecewise
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import dtwf_hpc
from dtwf_hpc import Demography, Epoch


@pytest.mark.parametrize("n", [2, 3, 10, 1001, 10**6])
def test_a_constant_population_gives_2n_over_a(n):
    result = dtwf_hpc.sfs(size=5000, n=n, theory="coalescent")
    assert_exact(result.branch_length, 10_000 / np.arange(1, n), rtol=1e-8)
    assert_exact(result.total_branch_length, (10_000 / np.arange(1, n)).sum())


def test_leading_entries_are_those_of_the_whole():
    whole = dtwf_hpc.sfs("gravel", 1001, theory="coalescent")
    for max_count in 1, 500, 800:
        part = dtwf_hpc.sfs("gravel", 1001, theory="coalescent", max_count=max_count)
        assert_exact(part.branch_length, whole.branch_length[:max_count], rtol=1e-13)
    assert_exact(whole.total_branch_length, whole.branch_length.sum())


def death_rates(n):
    pairs = np.arange(1, n + 1) * np.arange(n) / 2
    return np.diag(-pairs) + np.diag(pairs[1:], 1)


@pytest.mark.parametrize("shape", ["exponential", "linear"])
@pytest.mark.parametrize(("recent", "ancient"), [(5000, 40), (40, 5000), (300, 300.001)])
def test_against_the_integrated_death_chain(shape, recent, ancient):
    """The time spent with k lineages, shared among the counts as in Fu (1995)."""
    n, change = 12, Epoch(7.5, 400.25, recent, ancient, shape)
    history = Demography([Epoch(0, 7.5, 900, 900), change, Epoch(400.25, math.inf, 200, 200)])
    state = np.append(np.arange(1, n + 1) == n, np.zeros(n))
    for epoch in history.epochs:

        def slope(time, state, epoch=epoch):
            return np.append(death_rates(n) @ state[:n] / epoch.size_at(time), state[:n])

        span = epoch.recent_time, min(epoch.ancient_time, 9000)
        state = solve_ivp(slope, span, state, "DOP853", rtol=1e-12, atol=1e-14).y[:, -1]
    expected = [
        sum(
            k * state[n + k - 1] * math.comb(n - a - 1, k - 2) / math.comb(n - 1, k - 1)
            for k in range(2, n + 1)
        )
        for a in range(1, n)
    ]
    assert_exact(dtwf_hpc.sfs(history, n, theory="coalescent").branch_length, expected)
    assert_exact(
        dtwf_hpc.nlft(history, n, theory="coalescent").time_to_ancestor, state[n + 1 :].sum()
    )


def test_against_closed_forms_in_50_digits():
    """Polanski and Kimmel's whole sum, with exponential integrals for the epoch of growth."""
    n, result = 2000, dtwf_hpc.sfs("gravel", 2000, theory="coalescent")
    with mpmath.workdps(50):
        times = {}
        for j in range(2, n + 1):
            times[j], exponent = 0, mpmath.mpf(0)
            for epoch in result.demography.epochs:
                duration = mpmath.mpf(epoch.ancient_time) - epoch.recent_time
                rate = math.comb(j, 2) / mpmath.mpf(epoch.recent_size)
                if epoch.is_constant:
                    spent, gained = -mpmath.expm1(-rate * duration) / rate, rate * duration
                else:
                    growth = (
                        mpmath.log(mpmath.mpf(epoch.recent_size) / epoch.ancient_size) / duration
                    )
                    start, end = rate / growth, rate / growth * mpmath.exp(growth * duration)
                    spent = mpmath.exp(start) * (mpmath.e1(start) - mpmath.e1(end)) / growth
                    gained = end - start
                times[j] += mpmath.exp(-exponent) * spent
                exponent += gained
        for a in 1, 2, 10, 1000, 1999:
            w = {2: mpmath.mpf(6) / (n + 1), 3: mpmath.mpf(30 * (n - 2 * a)) / ((n + 1) * (n + 2))}
            for j in range(2, n - 1):
                step = (n - 2 * a) * w[j + 1] - w[j] * (1 + j) * (n - j) / (2 * j - 1)
                w[j + 2] = step * (3 + 2 * j) / (j * (n + j + 1))
            assert_exact(result.branch_length[a - 1], float(sum(w[j] * times[j] for j in w)), 1e-11)


def test_lineages_against_the_matrix_exponential():
    n, times = 60, [0, 1, 30, 700, 6000]
    result = dtwf_hpc.nlft(
        size=1000, n=n, theory="coalescent", generations=6000, distribution_at=times
    )
    for time in times:
        expected = expm(death_rates(n) * time / 1000)[:, -1]
        found = np.bincount(*result.distribution(time), n + 1)[1:]
        np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-14)
        assert_exact(result.mean[time], expected @ np.arange(1, n + 1))
    assert_exact(result.time_to_ancestor, 2000 * (1 - 1 / n))


@pytest.mark.parametrize(
    ("history", "n"), [(piecewise(3e4, 5, 100), 100_000), (piecewise(1e9), 50)]
)
def test_the_distribution_has_the_closed_forms_moments(history, n):
    result = dtwf_hpc.nlft(history, n, theory="coalescent", generations=9, distribution_at=[1, 9])
    for time in 1, 9:
        counts, chances = result.distribution(time)
        assert_exact(chances @ counts, result.mean[time])
        assert_exact(math.sqrt(chances @ (counts - result.mean[time]) ** 2), result.sd[time], 1e-8)
