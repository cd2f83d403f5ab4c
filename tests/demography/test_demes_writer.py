import math
import random

import demes
import pytest

from dtwf_hpc.demography.demes_writer import demes_text
from dtwf_hpc.demography.generations import GenerationSizes
from dtwf_hpc.demography.history import Demography, Epoch
from dtwf_hpc.demography.presets import PRESETS
from dtwf_hpc.demography.resolve import resolve_model


def steps(*rows, **labels):
    ends = [time for time, _ in rows[1:]] + [math.inf]
    epochs = [Epoch(time, end, size, size) for (time, size), end in zip(rows, ends, strict=True)]
    return Demography(epochs, **labels)


def random_history(seed):
    draw, epochs, time = random.Random(seed), [], 0
    for _ in range(8):
        end, size = time + draw.choice([0.3, 7, draw.uniform(1, 900)]), 10 ** draw.uniform(0, 8)
        shape = draw.choice(["constant", "linear", "exponential"])
        epochs.append(Epoch(time, end, size, size if shape == "constant" else 1001, shape))
        time = end
    return Demography([*epochs, Epoch(time, math.inf, 1, 1)])


HISTORIES = {
    **PRESETS,
    **{f"random {seed}": random_history(seed) for seed in range(6)},
    "an instant": steps((0, 7), (1e-12, 9)),
    "just under whole numbers": steps((0, 1e6 - 1e-8), (620 - 1e-12, 500 - 1e-12)),
    "odd text": steps((0, 7), name='a: "b" #\n\udcff\x85\U0001f9ec', notes=["é\\n"]),
}


def sizes_of(history):
    sizes = GenerationSizes.of(history)
    return history.present_size, sizes.first.tolist(), sizes.size.tolist()


@pytest.mark.parametrize("history", HISTORIES.values(), ids=HISTORIES)
@pytest.mark.parametrize("form", ["yaml", "json"])
def test_every_generation_reads_back(model_file, history, form):
    path = model_file(demes_text(history, as_json=form == "json"), f"model.{form}")
    assert sizes_of(resolve_model(path)) == sizes_of(history)
    (deme,) = demes.load(path, format=form).demes
    for time in (0.1, 100.5, 700.5, 1e6):
        epoch = next(epoch for epoch in history.epochs if time < epoch.ancient_time)
        assert 2 * deme.size_at(time) == pytest.approx(epoch.size_at(time), rel=1e-11)
