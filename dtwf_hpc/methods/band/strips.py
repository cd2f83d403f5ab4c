"""The layout of the band's products in memory.

A *strip* is as many neighbouring columns as the vector registers hold at once. A banded matrix is
stored strip by strip, each with just the rows that the band crosses there.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from dtwf_hpc.arrays import Floats, Integers
from dtwf_hpc.methods.band.registers import STRIP
from dtwf_hpc.methods.band.strip_kernels import MARGIN, transpose_strips

_CACHE_LINE = 64


def _aligned(*shape: int) -> Floats:
    """A vector that straddles two cache lines takes twice as long to load."""
    buffer = np.empty(math.prod(shape) + _CACHE_LINE // 8)
    return buffer[-buffer.ctypes.data % _CACHE_LINE // 8 :][: math.prod(shape)].reshape(shape)


class Strips(NamedTuple):
    """A banded matrix. ``values[s]`` is strip s, for the rows ``starts[s]`` up to ``stops[s]``."""

    values: Floats
    starts: Integers
    stops: Integers

    @classmethod
    def empty(cls, starts: Integers, stops: Integers, rows: range) -> Strips:
        """A factor, yet to be filled, cut down to ``rows``."""
        starts, stops = (
            np.minimum(np.maximum(end, rows.start), rows.stop) for end in (starts, stops)
        )
        return cls(
            _aligned(len(starts), int((stops - starts).max(initial=0)), STRIP), starts, stops
        )

    @classmethod
    def zeros(cls, starts: Integers, length: int) -> Strips:
        """A product to be added to, with margins, and with its rows made up to whole squares."""
        length += -length % STRIP
        values = _aligned(len(starts), length + 2 * MARGIN, STRIP)
        values.fill(0)
        return cls(values, starts, starts + length)

    def transposed(self, first_column: int, starts: Integers, stops: Integers) -> Strips:
        """A product whose strips all have the same rows, as a factor with at least these rows."""
        starts, stops = (
            starts - (starts - first_column) % STRIP,
            stops + (first_column - stops) % STRIP,
        )
        turned = Strips.empty(
            starts, stops, range(first_column, first_column + len(self.values) * STRIP)
        )
        transpose_strips(self.values, first_column, *turned)
        return turned

    @property
    def rows(self) -> range:
        return range(self.starts.min(), self.stops.max())
