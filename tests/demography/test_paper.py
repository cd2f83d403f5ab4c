import math

import pytest

from dtwf_hpc.demography.generations import GenerationSizes
from dtwf_hpc.demography.history import Demography, Epoch
from dtwf_hpc.demography.resolve import resolve_model
from dtwf_hpc.errors import InputError


def test_a_line_sets_the_generations_up_to_its_time(model_file):
    model = resolve_model(model_file("# a crash\n90\n2\t50\n4\t7  # the crash\n"))
    assert model.present_size == 50
    assert GenerationSizes.of(model).sizes(1, 7).tolist() == [50, 50, 7, 7, 90, 90]


def test_a_line_for_time_zero_sets_only_the_present(model_file):
    model = resolve_model(model_file("90\n0 500\n2 50\n"))
    assert model.present_size == 500
    assert GenerationSizes.of(model).sizes(1, 4).tolist() == [50, 50, 90]


def test_the_ancestral_size_alone(model_file):
    assert resolve_model(model_file("90\n")) == Demography.constant(90)


def test_growth_and_continued_growth(model_file):
    model = resolve_model(model_file("90\ne * 2 1\ne * 3 0.5\ne 1210 5 0.1\nc 7 8\n"))
    assert model.epochs == (
        Epoch(0, 2, 7260, 1815, "exponential"),
        Epoch(2, 3, 1815, 1210, "exponential"),
        Epoch(3, 5, 1210, 1000, "exponential"),
        Epoch(5, 8, 7, 7),
        Epoch(8, math.inf, 90, 90),
    )


def test_growth_can_continue_from_the_ancestral_size(model_file):
    assert resolve_model(model_file("100\ne * 3 1\n")).present_size == 800


@pytest.mark.parametrize("size", ["1000", "*"])
@pytest.mark.parametrize("rate", [0.01, -0.01])
def test_a_size_that_vanishes_or_overflows_names_the_epoch(model_file, size, rate):
    with pytest.raises(InputError, match=r"Line 2: The epoch from 0 to 100,000 .* has a size of"):
        resolve_model(model_file(f"1000\ne {size} 100000 {rate}\n"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0\n5 10\n", "Line 1: .*size of 0"),
        ("1e999\n", "Line 1: '1e999'"),
        ("90\n5 10\n5 20\n", "Line 3: The times must increase"),
        ("90\n-5 10\n", "Line 2: The times must increase"),
        ("90\n5 10 3\n", "Line 2: .*'t N'"),
        ("90\n5 1,000\n", "Line 2: '1,000'"),
        ("90\nc 10 5\n7 10\n", "Line 3: .*'c N t'"),
        ("90\ne 10 5\n", "Line 2: .*'e N t r'"),
        ("90\ne 10 5 -1\n", "Line 2: The growth rate"),
    ],
)
def test_a_fault_is_named(model_file, text, message):
    with pytest.raises(InputError, match=message):
        resolve_model(model_file(text))


def test_ploidy_does_not_apply(model_file):
    with pytest.raises(InputError, match="--ploidy doesn't apply"):
        resolve_model(model_file("90\n"), ploidy=2)
