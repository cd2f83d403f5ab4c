"""The world of several ranks. Importing this module starts MPI, so it is imported late."""

import contextlib
import os
import pickle
import sys
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from mpi4py import MPI

from dtwf_hpc.arrays import Floats
from dtwf_hpc.errors import DtwfError, InputError
from dtwf_hpc.runtime.world import Value, World

# Libraries before MPI 4 count the elements of a message in 32 bits.
_LONGEST_MESSAGE = 1 << 27
# A wait first yields the core and then sleeps, so that a waiting rank never starves a working one.
_EAGER_SECONDS = 2e-3
_LONGEST_NAP = 2e-3


def library_version() -> str:
    return MPI.Get_library_version().strip("\0")


def _pieces(values: Any) -> list[Any]:
    flat = values.reshape(-1)
    return [
        flat[start : start + _LONGEST_MESSAGE] for start in range(0, len(flat), _LONGEST_MESSAGE)
    ]


class MpiWorld(World):
    def __init__(self, comm: Any = None) -> None:
        comm = MPI.COMM_WORLD if comm is None else comm
        if not isinstance(comm, MPI.Intracomm) or comm == MPI.COMM_NULL:
            raise InputError(
                f"comm must be an mpi4py communicator such as COMM_WORLD, not {comm!r}."
            )
        # A copy keeps these messages apart from the caller's.
        self._comm = comm.Dup()
        self.rank, self.size = self._comm.rank, self._comm.size

    def close(self) -> None:
        self._comm.Free()

    def broadcast(self, value: Value | None) -> Value:
        message = bytearray(pickle.dumps(value, pickle.HIGHEST_PROTOCOL) if self.rank == 0 else b"")
        length = np.array([len(message)])
        self.wait([self._comm.Ibcast(length)])
        if self.rank:
            message = bytearray(length.item())
        self.wait([self._comm.Ibcast(piece) for piece in _pieces(np.frombuffer(message, np.uint8))])
        return pickle.loads(message) if self.rank else value  # type: ignore[return-value]

    def everyones(self, value: Value) -> list[Value]:
        self.wait([self._comm.Ibarrier()])
        return self._comm.allgather(value)

    def largest(self, flags: Sequence[int]) -> list[int]:
        mine, merged = np.array(flags, dtype=np.int64), np.empty(len(flags), dtype=np.int64)
        self.wait([self._comm.Iallreduce(mine, merged, MPI.MAX)])
        return [int(flag) for flag in merged]

    def start_largest(self, flags: Sequence[int]) -> Callable[[], list[int] | None]:
        merged = np.array(flags, dtype=np.int64)
        request = self._comm.Iallreduce(MPI.IN_PLACE, merged, MPI.MAX)
        return lambda: [int(flag) for flag in merged] if request.Test() else None

    def join_rows(self, mine: Floats, row_counts: Sequence[int]) -> Floats:
        whole = np.empty((sum(row_counts), mine.shape[1]))
        counts = [rows * mine.shape[1] for rows in row_counts]
        self.wait([self._comm.Iallgatherv(mine, (whole, counts))])
        return whole

    def send(self, rows: Floats, rank: int) -> list[Any]:
        return [self._comm.Isend(piece, rank) for piece in _pieces(rows)]

    def receive(self, rows: Floats, rank: int) -> list[Any]:
        return [self._comm.Irecv(piece, rank) for piece in _pieces(rows)]

    def wait(self, requests: list[Any]) -> None:
        start = time.monotonic()
        while not MPI.Request.Testall(requests):
            waited = time.monotonic() - start
            if waited < _EAGER_SECONDS:
                os.sched_yield()
            else:
                time.sleep(min(waited / 50, _LONGEST_NAP))

    def nudge(self, requests: list[Any]) -> None:
        MPI.Request.Testall(requests)

    @contextlib.contextmanager
    def ending_together(self) -> Iterator[None]:
        try:
            yield
        except DtwfError:  # All ranks raise these together.
            raise
        except BaseException:
            if self.size > 1:
                print(f"Rank {self.rank} failed, which ends all ranks:", file=sys.stderr)
                traceback.print_exc()
                sys.stderr.flush()
                self._comm.Abort(1)
            raise
