"""Parameters, their bounds and their order.

Users see *values*. The search moves in *coordinates*: the logarithm of a value's size, or, for a
parameter that may be zero, the value itself.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dtwf_hpc.arrays import Floats

# Ordered coordinates stay this far apart, which leaves room for the Jacobian's differences.
ORDER_GAP = 1e-3
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Parameter:
    """One unknown. If ``logarithmic``, its bounds have one sign, which may be negative.

    Equal bounds pin it: the search leaves it alone.
    """

    name: str
    start: float
    lower: float
    upper: float
    units: str = ""
    logarithmic: bool = True


MISIDENTIFICATION = Parameter("misidentification", 0.01, 0.0, 0.5, "chance", logarithmic=False)


@dataclass(frozen=True)
class Space:
    """The parameters of a fit. A vector of values lists ``shared`` and then ``per_class``.

    Attributes:
        per_class: None, or one for each class of sites, which changes that class alone.
        orders: Pairs (i, j) of positive, logarithmic shared parameters: value i exceeds value j.
    """

    shared: tuple[Parameter, ...]
    per_class: tuple[Parameter, ...] = ()
    orders: tuple[tuple[int, int], ...] = ()

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return self.shared + self.per_class

    @property
    def names(self) -> list[str]:
        return [one.name for one in self.parameters]

    @property
    def start(self) -> Floats:
        return np.array([one.start for one in self.parameters], dtype=float)

    @cached_property
    def logarithmic(self) -> NDArray[np.bool_]:
        return np.array([one.logarithmic for one in self.parameters], dtype=bool)

    @cached_property
    def bounds(self) -> Floats:
        """The lower bounds of the values, above the upper ones."""
        pairs = np.array([(one.lower, one.upper) for one in self.parameters], dtype=float)
        return pairs.reshape(-1, 2).T

    @cached_property
    def limits(self) -> Floats:
        """The same for the coordinates."""
        return np.sort([self.coordinates(bound) for bound in self.bounds], axis=0)

    @cached_property
    def free(self) -> NDArray[np.intp]:
        """The shared parameters that are not pinned."""
        return np.flatnonzero([one.lower < one.upper for one in self.shared])

    def coordinates(self, values: Floats) -> Floats:
        coordinates = np.array(values, dtype=float)
        np.log(np.abs(coordinates), out=coordinates, where=self.logarithmic)
        return coordinates

    def moved(self, values: Floats, step: Floats) -> Floats:
        """The values after a step in the coordinates, held within their bounds."""
        factor = np.exp(np.where(self.logarithmic, step, 0))
        moved: Floats = np.clip(
            np.where(self.logarithmic, values * factor, values + step), *self.bounds
        )
        for bound in self.bounds:  # A step to a bound may fall short of it by rounding.
            moved = np.where(np.abs(moved - bound) <= _ROUNDING * np.abs(values), bound, moved)
        return moved

    def with_bounds(self, bounds: Mapping[int, tuple[float, float]]) -> Space:
        """The same space, with other bounds for some shared parameters, given by their index."""
        shared = list(self.shared)
        for index, (lower, upper) in bounds.items():
            shared[index] = replace(shared[index], lower=lower, upper=upper)
        return replace(self, shared=tuple(shared))

    def constraints(self, values: Floats) -> tuple[Floats, Floats]:
        """A and b, such that a step d of the free shared coordinates is allowed if A d >= b."""
        here, unit = self.coordinates(values), np.eye(len(self.shared))
        lowest, highest = (self.limits - here)[:, self.free]
        rows = [*unit[self.free], *-unit[self.free], *(unit[i] - unit[j] for i, j in self.orders)]
        floors = [*lowest, *-highest, *(ORDER_GAP - here[i] + here[j] for i, j in self.orders)]
        matrix = np.reshape(rows, (len(rows), len(self.shared)))
        return matrix[:, self.free], np.minimum(floors, 0.0)
