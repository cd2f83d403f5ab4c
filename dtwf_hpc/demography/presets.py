"""The four histories of Bhaskar, Clark and Song (2014), in haploid genomes."""

import math

from dtwf_hpc.demography.history import Demography, Epoch


def _constant(recent_time: float, ancient_time: float, size: float) -> Epoch:
    return Epoch(recent_time, ancient_time, size, size)


def _growth(recent_time: float, ancient_time: float, ancient_size: float, rate: float) -> Epoch:
    recent_size = ancient_size * (1 + rate) ** (ancient_time - recent_time)
    return Epoch(recent_time, ancient_time, recent_size, ancient_size, "exponential")


_OUT_OF_AFRICA = (
    _constant(920, 2040, 3722),
    _constant(2040, 5920, 28_948),
    _constant(5920, math.inf, 14_600),
)
_SLOW_GROWTH = _growth(204, 920, 2220, 0.00307)

_EPOCHS = {
    "constant": (_constant(0, math.inf, 20_170),),
    "bottlenecks": (
        _constant(0, 620, 20_170),
        _constant(620, 720, 1099),
        _constant(720, 4620, 20_170),
        _constant(4620, 4720, 379),
        _constant(4720, math.inf, 20_170),
    ),
    "gravel": (_growth(0, 920, 2064, 0.0038), *_OUT_OF_AFRICA),
    "tennessen": (_growth(0, 204, _SLOW_GROWTH.recent_size, 0.0195), _SLOW_GROWTH, *_OUT_OF_AFRICA),
}

PRESETS = {name: Demography(epochs, name) for name, epochs in _EPOCHS.items()}
# The paper numbers its models in this order.
ALIASES = {f"model{number}": name for number, name in enumerate(PRESETS, start=1)}
