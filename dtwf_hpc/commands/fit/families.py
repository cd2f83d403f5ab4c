"""Families of histories: the parameters of a fit, and the history that their values make."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dtwf_hpc.arrays import Floats
from dtwf_hpc.demography.history import Demography, Epoch
from dtwf_hpc.errors import InputError
from dtwf_hpc.inference.parameters import Parameter, Space
from dtwf_hpc.text.messages import excerpt

# The bounds of a free size, in genomes, and of a free time, in generations, where none are given.
SIZE_BOUNDS = (2.0, 1e10)
TIME_BOUNDS = (1.0, 1e7)
_ROUNDING = 1e-9


class Grid(NamedTuple):
    """The values origin + k unit, for whole k, make whole generations or whole genomes."""

    is_time: bool
    unit: float = 1.0
    origin: float = 0.0

    def nearest(self, value: float, lower: float, upper: float) -> float:
        """The nearest of them within the bounds, or the value itself if there is none."""
        least = math.ceil((lower - self.origin) / self.unit - _ROUNDING)
        most = math.floor((upper - self.origin) / self.unit + _ROUNDING)
        steps = min(max(round((value - self.origin) / self.unit), least), most)
        return self.origin + steps * self.unit if least <= most else value


class Family(ABC):
    """Its parameters come first in a fit's values, and its methods ignore any further ones."""

    parameters: tuple[Parameter, ...] = ()
    grids: tuple[Grid, ...] = ()
    orders: tuple[tuple[int, int], ...] = ()
    seconds = 1e-4  # The forecast for one call of `history`.

    @abstractmethod
    def history(self, values: Floats) -> Demography:
        """Raises InputError where the values make none."""

    @property
    def start(self) -> Floats:
        return np.array([one.start for one in self.parameters])

    def allows(self, values: Floats) -> bool:
        try:
            self.history(values)
        except InputError:
            return False
        return all(values[i] > values[j] for i, j in self.orders)

    def whole(self, values: Floats, space: Space) -> Floats:
        """The nearest values with whole generations and genomes, if those keep their order."""
        whole = values.copy()
        for i, grid in enumerate(self.grids):
            whole[i] = grid.nearest(values[i], *space.bounds[:, i])
        for _ in self.orders:
            for i, j in self.orders:
                if whole[i] <= whole[j]:
                    whole[i] = self.grids[i].nearest(
                        whole[j] + self.grids[i].unit, *space.bounds[:, i]
                    )
        return whole if self.allows(whole) else values

    def present_size_index(self) -> int | None:
        """The parameter that is the present size, if one is."""
        present = self.history(self.start).epochs[0].recent_size
        for i, grid in enumerate(self.grids):
            if not grid.is_time and self.nudged(i).epochs[0].recent_size != present:
                return i
        return None

    def bounds_for_sample(self, n: int) -> dict[int, tuple[float, float]]:
        """The DTWF draws its sample from the present generation, whose size must be n or more."""
        if (index := self.present_size_index()) is None:
            return {}
        size, least = self.parameters[index], n * self.grids[index].unit
        if size.upper <= least:
            raise InputError(
                f"The sample ({n:,} genomes) needs a present size of {least:,.10g} or more, and "
                f"'{excerpt(size.name)}' is bounded by {size.upper:,.10g}. Raise its upper_bound, "
                "or use --theory coalescent."
            )
        return {index: (max(size.lower, least), size.upper)}

    def scales_freely(self) -> bool:
        """Whether every size and every time of the history is free."""
        factor = 1 + 1e-6
        if not self.allows(larger := self.start * factor):
            return False
        before, after = (
            [(one.recent_time, one.recent_size, one.ancient_size) for one in history.epochs]
            for history in (self.history(self.start), self.history(larger))
        )
        return len(before) == len(after) and np.allclose(
            np.multiply(before, factor), after, 1e-9, 0
        )

    def nudged(self, index: int) -> Demography:
        """The start's history, with one parameter a little larger."""
        values = self.start
        values[index] *= 1 + 1e-6
        return self.history(values)


class Fixed(Family):
    """One history, for fits of mutation rates or misidentification alone."""

    def __init__(self, demography: Demography) -> None:
        self._demography = demography

    def history(self, values: Floats) -> Demography:
        return self._demography


class Stepwise(Family):
    """Epochs of constant size. N1 is the present size, and it changes to N2 at time T1."""

    def __init__(self, sizes: Sequence[float], times: Sequence[float]) -> None:
        self.epochs = len(sizes)
        self.parameters = (
            *(Parameter(f"N{i}", N, *SIZE_BOUNDS, "genomes") for i, N in enumerate(sizes, 1)),
            *(Parameter(f"T{i}", T, *TIME_BOUNDS, "generations") for i, T in enumerate(times, 1)),
        )
        self.grids = tuple(Grid(i >= self.epochs) for i in range(len(self.parameters)))
        self.orders = tuple((i + 1, i) for i in range(self.epochs, len(self.parameters) - 1))

    def history(self, values: Floats) -> Demography:
        numbers = values[: len(self.parameters)].tolist()
        sizes, times = numbers[: self.epochs], [0.0, *numbers[self.epochs :], math.inf]
        epochs = tuple(Epoch(times[i], times[i + 1], size, size) for i, size in enumerate(sizes))
        return Demography(epochs, f"{self.epochs} epoch{'s' * (self.epochs > 1)}")
