import math

import numpy as np
import pytest

from dtwf_hpc.demography.generations import GenerationSizes
from dtwf_hpc.demography.history import Demography, Epoch


def generations_of(*steps):
    ends = [time for time, _ in steps[1:]] + [math.inf]
    epochs = [Epoch(time, end, size, size) for (time, size), end in zip(steps, ends, strict=True)]
    return GenerationSizes.of(Demography(epochs))


def test_an_epoch_sets_the_generations_after_its_recent_time():
    generations = generations_of((0, 50), (620, 7), (720, 90))
    assert [generations.size_at(t) for t in (1, 620, 621, 720, 721)] == [50, 50, 7, 7, 90]
    assert (generations.run_start(700), generations.run_stop(700)) == (621, 721)
    assert (generations.endless_from, generations.run_stop(721)) == (721, math.inf)
    assert generations.largest == 90


def test_an_epoch_without_a_whole_time_sets_no_generation():
    assert generations_of((0, 50), (1.5, 7), (1.6, 90)).sizes(1, 4).tolist() == [50, 90, 90]


def test_a_changing_size_is_rounded_down():
    history = Demography([Epoch(0, 4, 20, 10, "linear"), Epoch(4, math.inf, 3, 3)])
    assert GenerationSizes.of(history).sizes(1, 6).tolist() == [17, 15, 12, 10, 3]


def test_a_long_epoch_has_no_seams():
    length = 2_500_000
    history = Demography([Epoch(0, length, 5, length + 5, "linear"), Epoch(length, math.inf, 3, 3)])
    assert np.array_equal(
        GenerationSizes.of(history).sizes(1, length + 1), np.arange(6, length + 6)
    )


def test_drift_sums_the_inverse_sizes():
    drift = generations_of((0, 10), (2, 4)).drift(np.arange(5))
    assert drift == pytest.approx([0, 0.1, 0.2, 0.45, 0.7])
