"""The whole-number sizes that the discrete-time model takes from a history."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dtwf_hpc.demography.history import Demography, whole_genomes

# Generations evaluated at once: bounds the scratch memory of a very long epoch.
_BATCH = 1 << 20


@dataclass(frozen=True, eq=False)
class GenerationSizes:
    """The paper's N_t for t >= 1, in whole genomes, as *runs* of generations of equal size.

    Run i starts at generation ``first[i]`` and has ``size[i]``; the last run is endless.
    N_t = floor(N(t-)), with t- just on the recent side of t. So an epoch from time 620 to 720
    sets generations 621 to 720, and an epoch that holds no whole time sets none.
    """

    first: NDArray[np.int64]
    size: NDArray[np.int64]

    @classmethod
    def of(cls, demography: Demography) -> GenerationSizes:
        firsts, sizes = [], []
        for epoch in demography.epochs:
            start = math.floor(epoch.recent_time) + 1
            last = math.floor(
                min(start, epoch.ancient_time) if epoch.is_constant else epoch.ancient_time
            )
            for batch in range(start, last + 1, _BATCH):
                times = np.arange(batch, min(batch + _BATCH, last + 1))
                size = whole_genomes(epoch.size_at(times))
                changes = np.diff(size, prepend=0) != 0
                firsts.append(times[changes])
                sizes.append(size[changes])
        first, size = np.concatenate(firsts), np.concatenate(sizes)
        changes = np.diff(size, prepend=0) != 0
        return cls(first[changes], size[changes])

    @property
    def endless_from(self) -> int:
        """The most recent generation of the endless run."""
        return int(self.first[-1])

    @cached_property
    def largest(self) -> int:
        return int(self.size.max())

    def run_of(self, generation: int) -> int:
        return int(self.first.searchsorted(generation, side="right")) - 1

    def size_at(self, generation: int) -> int:
        return int(self.size[self.run_of(generation)])

    def sizes(self, start: int, stop: int) -> NDArray[np.int64]:
        """N_t for start <= t < stop."""
        return self.size[self.first.searchsorted(np.arange(start, stop), side="right") - 1]

    def run_start(self, generation: int) -> int:
        """The most recent generation of the run that holds ``generation``."""
        return int(self.first[self.run_of(generation)])

    def run_stop(self, generation: int) -> float:
        """The first generation older than the run that holds ``generation``, or infinity."""
        run = self.run_of(generation) + 1
        return int(self.first[run]) if run < len(self.first) else math.inf

    def drift(self, generation: NDArray[np.int64]) -> NDArray[np.float64]:
        """The sum of 1 / N_t over t = 1 .. generation."""
        run = np.maximum(self.first.searchsorted(generation, side="right") - 1, 0)
        before = np.concatenate(([0.0], np.cumsum(np.diff(self.first) / self.size[:-1])))
        return before[run] + (generation - self.first[run] + 1) / self.size[run]
