"""Time and memory before any work is done: what every method's forecast is made of."""

from dataclasses import dataclass, field

import numpy as np

from dtwf_hpc.demography.generations import GenerationSizes
from dtwf_hpc.numerics import costs

FLOAT_BYTES = 8
# Runs of equal size that are costed one by one. The others are sampled.
_COSTED_RUNS = 24


@dataclass(frozen=True)
class Forecast:
    """``shared`` lists the steps that ranks can share, as (how many, seconds each, most blocks)."""

    solo_seconds: float = 0.0
    shared: tuple[tuple[float, float, float], ...] = field(default=(), repr=False)
    spread_bytes: float = 0.0  # The peak of the memory that is divided among the ranks.
    rank_bytes: float = 0.0  # What a rank may need on top, however many there are.
    worker_bytes: float = 0.0  # The same, for each thread.
    checkpoint_bytes: float = 0.0

    @property
    def seconds(self) -> float:
        """On one core."""
        return self.solo_seconds + sum(count * each for count, each, _ in self.shared)

    def __add__(self, later: "Forecast") -> "Forecast":
        return Forecast(
            self.solo_seconds + later.solo_seconds,
            self.shared + later.shared,
            max(self.spread_bytes, later.spread_bytes),
            max(self.rank_bytes, later.rank_bytes),
            max(self.worker_bytes, later.worker_bytes),
            max(self.checkpoint_bytes, later.checkpoint_bytes),
        )


def costed_runs(population: GenerationSizes, last: int) -> list[tuple[int, int, int, float]]:
    """(first, length, size, how many it stands for) of the runs up to generation ``last``."""
    first = population.first[: population.run_of(last) + 1] if last else population.first[:0]
    lengths = np.diff(first, append=last + 1)
    weights = dict.fromkeys(range(min(len(first), 2 * _COSTED_RUNS)), 1.0)
    if len(first) > 2 * _COSTED_RUNS:
        sampled = ((np.arange(_COSTED_RUNS) + 0.5) * len(first) / _COSTED_RUNS).astype(int)
        weights = dict.fromkeys(sampled.tolist(), len(first) / _COSTED_RUNS)
        longest = np.argpartition(lengths, -_COSTED_RUNS)[-_COSTED_RUNS:]
        weights |= {
            run: 1.0 for run in longest.tolist() if lengths[run] > 4 * lengths[sampled].min()
        }
    return [
        (int(first[run]), int(lengths[run]), int(population.size[run]), weight)
        for run, weight in weights.items()
    ]


def stored_chain_bytes(states: float, band: float, generations: float) -> float:
    """A banded matrix's memory, with its dense powers if squaring is the quicker way."""
    stepping = generations * costs.chain_generation(states, band)
    dense = 2.2 * states * states if costs.chain_squaring(states, generations) < stepping else 0
    return FLOAT_BYTES * (states * (band + 10) + dense)
