"""Compute one rank's share of a step: the interior while the halo travels, then the edges."""

import contextlib
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial

import numpy as np

from dtwf_hpc.arrays import Floats
from dtwf_hpc.numerics.ranges import within
from dtwf_hpc.numerics.steps import Block, RowStep, StopCheck
from dtwf_hpc.runtime.halo import Halo
from dtwf_hpc.runtime.partition import split, useful_parts

# The longest that a block keeps a core from looking at signals and messages, where it can be cut.
_BLOCK_SECONDS = 0.25
_NUDGE_SECONDS = 0.005


class Workers:
    """The threads of one rank. The kernels and BLAS run without Python's lock."""

    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._pool = ThreadPoolExecutor(threads, "dtwf-hpc")
        self._failed = False
        self._spare = np.empty(0)

    def close(self) -> None:
        self._failed = True
        self._pool.shutdown(cancel_futures=True)

    def compute(
        self, step: RowStep, rows: range, out: Floats, halo: Halo, check_stop: StopCheck
    ) -> None:
        interior = _in_whole_blocks(halo.interior(rows), rows, step.smallest_block)
        if not step.divisible and interior != rows:
            interior = rows[:0]
        self._fill(step, [interior], rows, out, halo, check_stop)
        halo.wait_for_arrivals()
        edges = [range(rows.start, interior.start), range(interior.stop, rows.stop)]
        self._fill(step, edges, rows, out, halo, check_stop)

    def on_threads(self, work: Callable[[StopCheck], None], most: int, check: StopCheck) -> None:
        """Call ``work`` on up to ``most`` threads at once, and wait for them all."""
        if min(self._threads, most) < 2:
            work(check)
            return
        check = partial(self._check_in_thread, check)
        futures = [self._pool.submit(work, check) for _ in range(min(self._threads, most))]
        wait(futures)
        for future in futures:
            future.result()

    def _check_in_thread(self, check_stop: StopCheck) -> None:
        if self._failed:
            raise InterruptedError
        check_stop()

    def retire(self, state: Floats) -> None:
        """Take a state that nothing else refers to, for the state after next."""
        self._spare = state

    def recycled(self, shape: tuple[int, int]) -> Floats:
        """Fresh pages from the system would cost a large state a tenth of its time."""
        spare, self._spare = self._spare, np.empty(0)
        if math.prod(shape) / 2 < spare.size < math.prod(shape) * 2:
            with contextlib.suppress(ValueError):  # A debugger or a profiler holds it too.
                spare.resize(shape)
                return spare
        del spare
        return np.empty(shape)

    def _fill(
        self,
        step: RowStep,
        parts: list[range],
        rows: range,
        out: Floats,
        halo: Halo,
        check_stop: StopCheck,
    ) -> None:
        def fill(block: range, check: StopCheck) -> None:
            check()
            step.compute(Block(block, out[within(block, rows)], *halo.source_of(block), check))

        def nudge_and_check() -> None:
            halo.nudge()
            check_stop()

        blocks = [block for part in parts if part for block in self._blocks(step, part) if block]
        if self._threads == 1 or len(blocks) < 2:
            for block in blocks:
                fill(block, nudge_and_check)
            return
        check = partial(self._check_in_thread, check_stop)
        futures = [self._pool.submit(fill, block, check) for block in blocks]
        while wait(futures, _NUDGE_SECONDS).not_done:
            halo.nudge()
        for future in futures:
            future.result()

    def _blocks(self, step: RowStep, rows: range) -> list[range]:
        if not step.divisible:
            return [rows]
        seconds, most = step.seconds * len(rows) / step.rows, len(rows) / step.smallest_block
        threads = useful_parts(seconds, most, self._threads)
        rounds = math.ceil(min(seconds / _BLOCK_SECONDS, most / 4) / threads)
        return split(rows, threads * max(rounds, 1), step.work)


def _in_whole_blocks(interior: range, rows: range, smallest: int) -> range:
    """Shrink the interior until neither it nor an edge is too small to be efficient."""
    start = (
        max(interior.start, rows.start + smallest) if interior.start > rows.start else rows.start
    )
    stop = min(interior.stop, rows.stop - smallest) if interior.stop < rows.stop else rows.stop
    kept = range(start, stop)
    return kept if kept == rows or len(kept) >= smallest else rows[:0]
