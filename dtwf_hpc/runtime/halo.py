"""The state, spread over the ranks, and the exchange of the rows at its boundaries."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dtwf_hpc.arrays import Floats
from dtwf_hpc.numerics.ranges import overlap, within
from dtwf_hpc.runtime.world import World


def rows_of(owners: list[range], rank: int) -> range:
    return owners[rank] if rank < len(owners) else range(0)


@dataclass
class State:
    """Rank r holds the rows ``owners[r]``. This rank's are ``mine``."""

    owners: list[range] = field(default_factory=lambda: [range(0)])
    mine: Floats = field(default_factory=lambda: np.empty((0, 1)))

    @property
    def shape(self) -> tuple[int, int]:
        return self.owners[-1].stop, self.mine.shape[1]


class Halo:
    """Starts sending what other ranks need of this one's rows, and receiving what it needs."""

    def __init__(
        self, world: World, state: State, sources: list[range], needs: Callable[[range], range]
    ) -> None:
        self._world, self._needs = world, needs
        self._held, self._wanted = rows_of(state.owners, world.rank), rows_of(sources, world.rank)
        self._parts = [(self._held, state.mine)]
        self._incoming: list[Any] = []
        self._outgoing: list[Any] = []
        for rank, held in enumerate(state.owners):
            if rank != world.rank and (rows := overlap(held, self._wanted)):
                self._parts.append((rows, np.empty((len(rows), state.shape[1]))))
                self._incoming += world.receive(self._parts[-1][1], rank)
        self._parts.sort(key=lambda part: part[0].start)
        for rank, wanted in enumerate(sources):
            if rank != world.rank and (rows := overlap(self._held, wanted)):
                self._outgoing += world.send(state.mine[within(rows, self._held)], rank)

    def interior(self, rows: range) -> range:
        """The rows that can be computed before anything arrives."""
        if not self._incoming:
            return rows
        start = bisect_left(
            rows, self._held.start, key=lambda a: self._needs(range(a, a + 1)).start
        )
        stop = bisect_right(rows, self._held.stop, key=lambda a: self._needs(range(a, a + 1)).stop)
        return rows[start : max(stop, start)]

    def source_of(self, block: range) -> tuple[range, Floats]:
        """The rows of the state that a block needs. They are copied only if they span two ranks."""
        rows = overlap(self._needs(block), self._wanted)
        found = [
            values[within(overlap(rows, held), held)]
            for held, values in self._parts
            if overlap(rows, held)
        ]
        if not found:
            return rows, self._parts[0][1][:0]
        return rows, found[0] if len(found) == 1 else np.concatenate(found)

    def nudge(self) -> None:
        self._world.nudge(self._incoming + self._outgoing)

    def wait_for_arrivals(self) -> None:
        self._world.wait(self._incoming)

    def finish(self) -> None:
        self._world.wait(self._incoming + self._outgoing)


class ColumnHalo(Halo):
    """The same for a step that works by columns: each rank sends every other a slice of its own."""

    def __init__(
        self, world: World, state: State, sources: list[range], needs: Callable[[range], range]
    ) -> None:
        self._world, self._needs = world, needs
        self._wanted = wanted = rows_of(sources, world.rank)
        self._incoming, self._outgoing = [], []
        held = rows_of(state.owners, world.rank)
        self._columns = mine = state.mine[:, wanted.start : wanted.stop]
        if len(held) < state.shape[0]:
            self._columns = np.empty((state.shape[0], len(wanted)))
            self._columns[held.start : held.stop] = mine
        for rank, rows in enumerate(state.owners):
            if rank != world.rank and rows and wanted:
                self._incoming += world.receive(self._columns[rows.start : rows.stop], rank)
        self._sent = []  # A message's buffer must outlive it.
        for rank, columns in enumerate(sources):
            if rank != world.rank and held and columns:
                self._sent.append(np.ascontiguousarray(state.mine[:, columns.start : columns.stop]))
                self._outgoing += world.send(self._sent[-1], rank)

    def interior(self, rows: range) -> range:
        return rows[:0] if self._incoming else rows

    def source_of(self, block: range) -> tuple[range, Floats]:
        columns = self._needs(block)
        return columns, self._columns[:, within(columns, self._wanted)]
