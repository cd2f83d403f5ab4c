"""A model of the whole band on many ranks, from the real partition and timed samples of rows."""

import math
import sys
import time
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from dtwf_hpc.arrays import Floats
from dtwf_hpc.demography.generations import GenerationSizes
from dtwf_hpc.demography.presets import PRESETS
from dtwf_hpc.methods.ancestry.forward import ForwardPass
from dtwf_hpc.methods.band.costs import SLAB_ROWS
from dtwf_hpc.methods.band.forecast import forecast_band
from dtwf_hpc.methods.band.generation import BandGeneration
from dtwf_hpc.methods.band.sweep import band_generation
from dtwf_hpc.numerics.ranges import overlap
from dtwf_hpc.numerics.steps import Block, RowStep
from dtwf_hpc.runtime.driver import Driver, Position
from dtwf_hpc.runtime.partition import owners_of, split
from dtwf_hpc.runtime.stopping import StopRequest
from dtwf_hpc.runtime.world import World

# Assumed for each rank of a cluster. No overlap with computing is credited.
BYTES_PER_SECOND, SECONDS_PER_MESSAGE = 1e9, 1e-5
_TIMED_GENERATIONS, _TIMED_SLABS, _COUNTED_ROWS = 16, 4, 32


@dataclass(frozen=True)
class Projection:
    seconds: float
    exchange_seconds: float
    bytes_sent: float
    messages: int


class WholeBand:
    """``tennessen``'s band generations, the newest first."""

    def __init__(self, n: int) -> None:
        sizes = GenerationSizes.of(PRESETS["tennessen"])
        handover, forward = forecast_band(sizes, n, n - 1, None)[1], ForwardPass({}, sizes, n)
        driver = Driver(
            World(), Position(), 1, StopRequest(), math.inf, lambda: None, lambda _: None
        )
        with threadpool_limits(1):
            start = time.perf_counter()
            driver.run(forward.advance_to(handover, np.arange(handover + 1)))
            self._forward_seconds = time.perf_counter() - start
            self.generations = [
                band_generation(sizes, forward.records, t + 1, n - 1) for t in range(handover)
            ]
            self._steps = [generation.step("", gathered=False) for generation in self.generations]
            timed = np.unique(np.geomspace(1, handover, _TIMED_GENERATIONS).astype(int) - 1)
            paces = [_pace(self.generations[t], self._steps[t]) for t in timed]
        self._paces = np.interp(np.arange(handover), timed, paces)

    def on(self, ranks: int) -> Projection:
        """Each generation takes its slowest rank's computing, plus its busiest rank's messages."""
        seconds, exchange, sent, messages = self._forward_seconds, 0.0, 0.0, 0
        owners = [owners_of(step, ranks) for step in self._steps]
        for t, step in enumerate(self._steps):
            seconds += self._paces[t] * max(_work(step, rows) for rows in owners[t])
            held = owners[t + 1] if t + 1 < len(owners) else []
            traffic = np.zeros((len(owners[t]), len(held)))
            for rank, rows in enumerate(owners[t]):
                needed = step.needs(rows)
                traffic[rank] = [len(overlap(needed, theirs)) for theirs in held]
            np.fill_diagonal(traffic, 0)
            traffic *= 8 * len(self.generations[t].parent_window)
            costs = traffic / BYTES_PER_SECOND + SECONDS_PER_MESSAGE * (traffic > 0)
            exchange += max(costs.sum(axis=0).max(initial=0), costs.sum(axis=1).max())
            sent, messages = sent + traffic.sum(), messages + int(np.count_nonzero(traffic))
        return Projection(seconds + exchange, exchange, sent, messages)

    def flops_inside_the_band(self) -> float:
        return sum(map(_flops, self.generations, self._steps))


def _work(step: RowStep, rows: range) -> float:
    sampled = np.linspace(rows.start, rows.stop, 33)[1::2]
    return len(rows) * float(step.work(sampled).mean()) if step.work else len(rows)


def _pace(generation: BandGeneration, step: RowStep) -> float:
    """Measured seconds per unit of work, over slabs from across the state."""
    seconds = work = 0.0
    for part in split(range(step.rows), min(_TIMED_SLABS, -(-step.rows // SLAB_ROWS))):
        rows = part[max((len(part) - SLAB_ROWS) // 2, 0) :][:SLAB_ROWS]
        needed = step.needs(rows)
        source = np.ones((len(needed), len(generation.parent_window)))
        block = Block(rows, np.ones((len(rows), step.columns)), needed, source, lambda: None)
        start = time.perf_counter()
        step.compute(block)
        seconds, work = seconds + time.perf_counter() - start, work + _work(step, rows)
    return seconds / work


def _supports(generation: BandGeneration, parents: int) -> tuple[Floats, Floats]:
    """The first and the last a at which q(a | j) is kept, for j = 1..parents."""
    sampled, ends = np.unique(np.rint(np.linspace(1, math.sqrt(parents), 40) ** 2).astype(int)), []
    for j in sampled.tolist():
        children, tile = generation.families.tile(range(j, j + 1), range(sys.maxsize))
        kept = np.flatnonzero(tile[0] >= 1e-20)
        ends.append((children.start + kept[0], children.start + kept[-1]))
    first, last = (np.interp(np.arange(1, parents + 1), sampled, end) for end in np.transpose(ends))
    return first, last


def _flops(generation: BandGeneration, step: RowStep) -> float:
    """Two for each term whose factors are all kept, and whose sum is within the window."""
    window, older = generation.window, generation.parent_window
    first, last = _supports(generation, older[-1])
    parents, terms = np.arange(1, older[-1] + 1), 0.0
    for a in step.rows * (np.arange(_COUNTED_ROWS) + 0.5) / _COUNTED_ROWS:
        j = parents[(first <= a + 1) & (a <= last)]
        if len(j):
            terms += np.clip(older[-1] - j, 0, len(older)).sum()
            k = slice(max(older.start - j[-1], 1) - 1, older[-1] - j[0])
            b = np.minimum(last[k], window[-1] - a) - np.maximum(first[k], window.start - a) + 1
            terms += np.maximum(b, 0).sum()
    return 2 * terms * step.rows / _COUNTED_ROWS
