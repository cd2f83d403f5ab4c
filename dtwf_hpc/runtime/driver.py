"""The one loop that runs every sweep, on one rank or on many."""

import contextlib
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NoReturn

import numpy as np

from dtwf_hpc.runtime.halo import Halo, State, rows_of
from dtwf_hpc.runtime.partition import Layout, grain_seconds
from dtwf_hpc.runtime.stopping import TIME_IS_UP, StopRequest
from dtwf_hpc.runtime.workers import Workers
from dtwf_hpc.runtime.world import World
from dtwf_hpc.theory.steps import Notes, Outcome, RowStep, Step, Sweep

# Forecast work between the ranks' agreements on whether to stop or to checkpoint, in grains.
_GRAINS_PER_POLL = 10
# A step that is forecast to take longer is given up on a signal, not finished.
_LONG_STEP_SECONDS = 0.5


class Stopped(Exception):
    """Raised on all ranks, once the position is saved."""

    def __init__(self, reason: int) -> None:
        self.reason = reason


class _Abandoned(Exception):
    pass


@dataclass
class Position:
    """All the work done so far: what a checkpoint holds."""

    notes: Notes = field(default_factory=dict)
    state: State = field(default_factory=State)
    steps: int = 0
    work: float = 0.0  # The steps' forecast seconds.


@dataclass
class Driver:
    world: World
    position: Position
    threads: int
    stop: StopRequest
    checkpoint_every: float
    save: Callable[[], None]
    watch: Callable[[Step], None]

    def run(self, sweep: Sweep[Outcome]) -> Outcome:
        """Take the sweep from the position to its end, or raise ``Stopped``."""
        self.stop.start_clock()
        with contextlib.closing(Workers(self.threads)) as workers:
            try:
                self._loop(sweep, workers)
            except StopIteration as finished:
                return finished.value  # type: ignore[no-any-return]

    def _loop(self, sweep: Sweep[Any], workers: Workers) -> NoReturn:
        step, first = next(sweep), self.position.steps
        saved_at, unpolled = time.monotonic(), 0.0
        while True:
            self.watch(step)
            layout = self.world.on_root(partial(Layout.of, step, self.world.size))
            is_long = layout.seconds > _LONG_STEP_SECONDS
            pulse = self._pulse(is_long, is_first=self.position.steps == first)
            abandoned, mine = self._compute(step, layout, workers, pulse)
            reason = due = 0
            unpolled += layout.seconds
            if is_long or self.world.size == 1 or unpolled >= _GRAINS_PER_POLL * grain_seconds():
                due = time.monotonic() - saved_at >= self.checkpoint_every
                abandoned, reason, due = self.world.largest((abandoned, self.stop.reason(), due))
                unpolled = 0
            if not abandoned:
                answer = self._share(step, layout.owners, mine, workers)
                self.position.steps += 1
                self.position.work += step.seconds
                step = sweep.send(answer)
            del mine
            if reason or due:
                self.save()
                saved_at = time.monotonic()
            if reason:
                raise Stopped(reason)

    def _pulse(self, is_long: bool, is_first: bool) -> Callable[[], None]:
        def pulse() -> None:
            reason = self.stop.reason() if is_long else 0
            # The clock spares the first step, or a short --max-runtime might never get anywhere.
            if reason and not (is_first and reason == TIME_IS_UP):
                raise _Abandoned

        return pulse

    def _compute(
        self, step: Step, layout: Layout, workers: Workers, pulse: Callable[[], None]
    ) -> tuple[int, Any]:
        """Whether this rank gave up, and its part of the answer."""
        if not isinstance(step, RowStep):
            with contextlib.suppress(_Abandoned):
                return False, step.compute(pulse) if self.world.rank == 0 else None
            return True, None
        halo = Halo(self.world, self.position.state, layout.sources, step.needs)
        rows = rows_of(layout.owners, self.world.rank)
        try:
            outcome = False, workers.compute(step, rows, halo, pulse)
        except _Abandoned:
            outcome = True, np.empty(0)
        halo.finish()
        return outcome

    def _share(self, step: Step, owners: list[range], mine: Any, workers: Workers) -> Any:
        if not isinstance(step, RowStep):
            return self.world.broadcast(mine)
        if step.gathered:
            counts = [len(rows_of(owners, rank)) for rank in range(self.world.size)]
            return self.world.join_rows(mine, counts)
        workers.retire(self.position.state.mine)
        self.position.state = State(owners, mine)
        return None
