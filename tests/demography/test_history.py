import math

import pytest

from dtwf_hpc.demography.history import Demography, Epoch, whole_genomes
from dtwf_hpc.errors import InputError

ANCESTRAL = Epoch(100, math.inf, 1000, 1000)


@pytest.mark.parametrize(("shape", "midway"), [("exponential", 2000), ("linear", 2500)])
def test_size_within_an_epoch(shape, midway):
    assert Epoch(0, 100, 4000, 1000, shape).size_at([0, 50, 100]).tolist() == [4000, midway, 1000]


def test_whole_genomes_round_down_but_forgive_rounding():
    assert whole_genomes([99.9, 100 - 1e-12, 100.9]).tolist() == [99, 100, 100]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((5, 5, 10, 10), "older one"),
        ((-1, 5, 10, 10), "0 or more"),
        ((0, math.nan, 10, 10), "older one"),
        ((0, 5, 0.5, 0.5), "size of 0.5"),
        ((0, 5, math.nan, 10), "size of nan"),
        ((0, 5, 1e12, 1e12), "size of 1e"),
        ((0, 5, 10**400, 10), "usual size"),
        ((0, 5, 10, 20), "two sizes"),
        ((0, 5, 10, 20, "logistic"), "logistic"),
        ((0, math.inf, 10, 20, "linear"), "endless"),
        ((0, 1e9, 10, 10), "time units"),
    ],
)
def test_bad_epoch(arguments, message):
    with pytest.raises(InputError, match=message):
        Epoch(*arguments)


@pytest.mark.parametrize(
    ("epochs", "message"),
    [
        ([], "needs 1 to"),
        ([Epoch(0, 50, 10, 10), ANCESTRAL], "without gaps"),
        ([Epoch(0, 50, 10, 10)], "endless"),
        ([(0, math.inf, 10, 10)], "must be a dtwf_hpc.Epoch"),
    ],
)
def test_bad_history(epochs, message):
    with pytest.raises(InputError, match=message):
        Demography(epochs)


def test_older_than_cuts_and_shifts():
    history = Demography([Epoch(0, 100, 4000, 1000, "exponential"), ANCESTRAL])
    assert history.older_than(50).epochs == (
        Epoch(0, 50, 2000, 1000, "exponential"),
        Epoch(50, math.inf, 1000, 1000),
    )
    assert history.older_than(100) == Demography.constant(1000)
