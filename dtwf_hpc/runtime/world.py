"""The ranks of a run, as the driver sees them. This class is the world of one, with no MPI."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

from dtwf_hpc.errors import DtwfError

if TYPE_CHECKING:
    from dtwf_hpc.arrays import Floats

Value = TypeVar("Value")


class World:
    """Every method but ``send``, ``receive``, ``wait`` and ``nudge`` is called by all ranks."""

    rank = 0
    size = 1

    def broadcast(self, value: Value | None) -> Value:
        """Rank 0's value."""
        return value  # type: ignore[return-value]

    def everyones(self, value: Value) -> list[Value]:
        return [value]

    def largest(self, flags: Sequence[int]) -> list[int]:
        """Each flag's largest value on any rank."""
        return list(flags)

    def start_largest(self, flags: Sequence[int]) -> Callable[[], list[int] | None]:
        """``largest`` without the wait. Call what it returns until that gives the values."""
        return lambda: list(flags)

    def join_rows(self, mine: Floats, row_counts: Sequence[int]) -> Floats:
        return mine

    def send(self, rows: Floats, rank: int) -> list[Any]:
        """Start a message, and return the requests to wait for."""
        raise ValueError(f"A world of one has no rank {rank}.")

    def receive(self, rows: Floats, rank: int) -> list[Any]:
        raise ValueError(f"A world of one has no rank {rank}.")

    def wait(self, requests: list[Any]) -> None:
        pass

    def nudge(self, requests: list[Any]) -> None:
        """Let messages move on. Most MPI libraries work only while they are being called."""

    @contextlib.contextmanager
    def ending_together(self) -> Iterator[None]:
        """An unforeseen error on this rank ends all ranks, which would otherwise wait for ever."""
        yield

    def on_root(self, action: Callable[[], Value]) -> Value:
        """Run on rank 0 alone. Every rank gets the value, or raises the package's error."""
        outcome: Value | DtwfError | None = None
        if self.rank == 0:
            try:
                outcome = action()
            except DtwfError as error:
                outcome = error
        return self.share_outcome(outcome)

    def share_outcome(self, outcome: Value | DtwfError | None) -> Value:
        """Rank 0's value. If that is one of the package's errors, every rank raises it."""
        shared: Value | DtwfError = self.broadcast(outcome)
        if isinstance(shared, DtwfError):
            raise shared
        return shared
