"""The search and the intervals, on models whose answers are known in closed form."""

import numpy as np
import pytest
from scipy import optimize, stats

from dtwf_hpc.inference.counts import CountMap
from dtwf_hpc.inference.diagnosis import NOT_CONVERGED, diagnose
from dtwf_hpc.inference.goodness import goodness_of_fit
from dtwf_hpc.inference.intervals import uncertainty
from dtwf_hpc.inference.likelihood import Likelihood
from dtwf_hpc.inference.parameters import Parameter, Space
from dtwf_hpc.inference.problem import Problem
from dtwf_hpc.inference.quadratic import best_step
from dtwf_hpc.inference.search import scattered_starts, search
from dtwf_hpc.numerics.in_memory import evaluate
from dtwf_hpc.observed.spectrum import ObservedSpectrum

COUNTS = np.arange(1, 20)


def data_of(table, resamples=()):
    """Sites at the counts 1 to 19, of n = 20."""
    layers = np.array([np.atleast_2d(one) for one in (table, *resamples)], dtype=float)
    row, column = np.indices(layers.shape[1:]).reshape(2, -1)
    return ObservedSpectrum.of_entries(
        row,
        column + 1,
        layers.reshape(len(layers), -1),
        in_use=np.isin(np.arange(21), COUNTS),
        classes=[f"class {i}" for i in range(layers.shape[1])],
    )


def positive(name, start=1.0, lower=1e-6, upper=1e9):
    return Parameter(name, start, lower, upper)


def solved(problem, starts=1):
    optima = evaluate(search({}, problem, scattered_starts(problem.space, starts, seed=1)))
    best = optima[0]
    errors = evaluate(uncertainty({}, problem, best.values))
    goodness = goodness_of_fit(problem.likelihood, problem.expected(best.values), len(best.values))
    return best, errors, diagnose(problem, best, optima, errors, goodness)


def watterson(sites, resamples=(), **bounds):
    space = Space((positive("theta", **bounds),))
    return Problem(space, Likelihood(data_of(sites, resamples)), lambda values: values[0] / COUNTS)


SITES = np.random.default_rng(0).poisson(500 / COUNTS)
HARMONIC = np.sum(1 / COUNTS)


def test_wattersons_estimate_its_error_and_its_likelihood():
    best, errors, warnings = solved(watterson(SITES))
    theta = SITES.sum() / HARMONIC
    assert best.converged
    assert warnings == []
    assert best.values[0] == pytest.approx(theta, rel=1e-4)
    assert errors.standard_error[0] == pytest.approx(np.sqrt(SITES.sum()) / HARMONIC, rel=1e-4)
    assert best.log_likelihood == pytest.approx(
        stats.poisson.logpmf(SITES, theta / COUNTS).sum(), abs=1e-5
    )


def test_godambes_error_is_the_spread_of_the_resamples_estimates():
    resamples = np.random.default_rng(1).poisson(50 / COUNTS, (60, 19)) * 10
    _, errors, _ = solved(watterson(SITES, resamples))
    assert errors.method == "godambe"
    spread = np.std(resamples.sum(axis=1) / HARMONIC, ddof=1)
    assert errors.standard_error[0] == pytest.approx(spread, rel=1e-4)
    assert 7 < errors.effective_parameters < 14


def test_the_multinomial_likelihood_is_scipys():
    likelihood = Likelihood(data_of(SITES), "multinomial")
    chances = 1 / COUNTS / HARMONIC
    found = likelihood.log_likelihood(likelihood.expected(7 * chances))
    assert found == pytest.approx(stats.multinomial.logpmf(SITES, SITES.sum(), chances), abs=1e-9)


@pytest.mark.parametrize("resampled", [False, True])
def test_parameters_of_classes_act_as_if_they_were_shared(resampled):
    random = np.random.default_rng(2)
    mean = np.outer([100, 900, 40], COUNTS**-1.3)
    resamples = random.poisson(mean, (20, 3, 19)) if resampled else ()
    likelihood = Likelihood(data_of(random.poisson(mean), resamples))

    def model(values):
        return np.outer(values[1:], COUNTS ** -values[0])

    power, rates = (positive("power"),), tuple(positive(name) for name in "abc")
    arrow, arrow_errors, _ = solved(Problem(Space(power, rates), likelihood, model))
    dense, dense_errors, _ = solved(Problem(Space(power + rates), likelihood, model))
    np.testing.assert_allclose(arrow.values, dense.values, rtol=1e-3)
    np.testing.assert_allclose(arrow_errors.standard_error, dense_errors.standard_error, rtol=1e-3)
    assert arrow_errors.effective_parameters == pytest.approx(
        dense_errors.effective_parameters, rel=1e-3
    )


def test_only_the_confounded_parameters_lose_their_intervals():
    space = Space((positive("a"), positive("b"), positive("power")))
    likelihood = Likelihood(data_of(SITES))
    best, errors, warnings = solved(
        Problem(space, likelihood, lambda v: v[0] * v[1] * COUNTS ** -v[2])
    )
    assert best.converged
    assert errors.undetermined.tolist() == [True, True, False]
    assert (errors.lower[0], errors.upper[0]) == (0, np.inf)
    assert "can't tell apart, or don't determine, a, b:" in warnings[0]


def test_bounds_and_orders_hold_and_are_named():
    best, _, warnings = solved(watterson(SITES, upper=300))
    assert best.converged
    assert best.values[0] == 300
    assert "At the upper bound: theta = 300" in warnings[0]
    assert "The fit is poor" in warnings[1]
    space = Space((positive("rare", 9.0), positive("common", 2.0)), orders=((0, 1),))
    sites = np.where(COUNTS < 5, 100, 200) / COUNTS
    problem = Problem(
        space, Likelihood(data_of(sites)), lambda v: np.where(COUNTS < 5, *v) / COUNTS
    )
    best, _, warnings = solved(problem, starts=3)
    assert best.values[0] > best.values[1]
    np.testing.assert_allclose(best.values, sites.sum() / HARMONIC, rtol=1e-3)
    assert "rare and common have met" in warnings[0]


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr("dtwf_hpc.inference.scoring.MOST_ITERATIONS", 2)
    best, _, warnings = solved(watterson(SITES), starts=4)
    assert not best.converged
    assert warnings[0] == NOT_CONVERGED
    assert any("The starts disagree" in warning for warning in warnings)


def test_a_negative_parameter_has_an_interval_in_order():
    space = Space((Parameter("s", -1.0, -1e6, -1e-6),))
    best, errors, _ = solved(Problem(space, Likelihood(data_of(SITES)), lambda v: -v[0] / COUNTS))
    assert errors.lower[0] < best.values[0] < errors.upper[0] < 0
    assert best.values[0] == pytest.approx(-SITES.sum() / HARMONIC, rel=1e-4)


@pytest.mark.parametrize("seed", range(20))
def test_the_constrained_step_meets_the_kuhn_tucker_conditions(seed):
    random = np.random.default_rng(seed)
    root, slope = random.normal(size=(6, 4)), random.normal(0, 5, 4)
    curvature, normals = root.T @ root, random.normal(size=(7, 4))
    floors = -random.random(7) * (random.random(7) < 0.7)
    step = best_step(curvature, slope, normals, floors)
    slack = normals @ step - floors
    assert slack.min() > -1e-10
    # What is left of the slope presses on the constraints that are met, and on nothing else.
    met = np.vstack((normals[slack < 1e-10], np.zeros(4)))
    assert optimize.nnls(met.T, curvature @ step - slope)[1] < 1e-10


def test_folding_and_misidentification():
    data = ObservedSpectrum.of_table(np.ones(5), in_use=np.array([1, 1, 1, 0, 0], dtype=bool))
    assert CountMap(data).needed.tolist() == [0, 1, 2]
    mistaken = CountMap(data, misidentification=True)
    assert mistaken.needed.tolist() == [0, 1, 2, 3]
    np.testing.assert_allclose(mistaken(np.array([50.0, 10, 4, 2]), 0.25), [50, 8, 4])
    whole = ObservedSpectrum.of_table(np.ones(5), in_use=np.array([0, 1, 1, 1, 0], dtype=bool))
    assert CountMap(whole.fold())(np.array([10.0, 4, 2])).tolist() == [12, 4]
