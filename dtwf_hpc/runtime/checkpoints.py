"""Save and restore a position. The rows stream through rank 0, a few megabytes at a time.

That needs neither MPI-IO nor a file system that all nodes share, and any rank count can resume.
"""

import contextlib
from collections import deque
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from dtwf_hpc.arrays import Floats
from dtwf_hpc.errors import InputError
from dtwf_hpc.numerics.ranges import pieces, within
from dtwf_hpc.runtime.driver import Position
from dtwf_hpc.runtime.halo import State, rows_of
from dtwf_hpc.runtime.partition import split
from dtwf_hpc.runtime.world import World
from dtwf_hpc.storage.checkpoint import StoredCheckpoint, write_checkpoint
from dtwf_hpc.storage.hdf5 import Tree

_PIECE_VALUES = 1 << 21


def _pieces(rows: range, columns: int) -> list[range]:
    return pieces(rows, max(_PIECE_VALUES // columns, 1))


def _arriving_rows(world: World, state: State) -> Iterator[Floats]:
    for rank, rows in enumerate(state.owners):
        for piece in _pieces(rows, state.shape[1]):
            if rank == 0:
                yield state.mine[within(piece, rows)]
            else:
                values = np.empty((len(piece), state.shape[1]))
                world.wait(world.receive(values, rank))
                yield values


def save_position(world: World, path: Path, header: Tree, position: Position) -> None:
    state = position.state
    if world.rank:
        rows = rows_of(state.owners, world.rank)
        for piece in _pieces(rows, state.shape[1]):
            world.wait(world.send(state.mine[within(piece, rows)], 0))

    def write() -> None:
        tree = header | {"notes": position.memo, "steps": position.steps, "work": position.work}
        arriving = _arriving_rows(world, state)
        with contextlib.ExitStack() as stack:
            # After a failed write, the other ranks are still waiting to send.
            stack.callback(deque, arriving, maxlen=0)
            write_checkpoint(path, tree, state.shape, arriving)

    world.on_root(write)


def restore_position(world: World, stored: StoredCheckpoint | None) -> Position:
    """``stored`` is the open checkpoint on rank 0, and None on the other ranks."""
    header = (stored.tree, stored.state.shape) if stored else None
    tree, (height, columns) = world.broadcast(header)
    owners = split(range(height), world.size)
    held = owners[world.rank]
    mine = np.empty((len(held), columns))
    if not stored:
        for piece in _pieces(held, columns):
            world.wait(world.receive(mine[within(piece, held)], 0))

    def read() -> None:
        failure = None
        for rank, rows in enumerate(owners):
            for piece in _pieces(rows, columns):
                values = mine[within(piece, rows)] if rank == 0 else np.empty((len(piece), columns))
                try:
                    if stored and not failure:
                        stored.read_rows(piece, values)
                except InputError as error:  # The other ranks are still waiting to receive.
                    failure = error
                if rank:
                    world.wait(world.send(values, rank))
        if failure:
            raise failure

    world.on_root(read)
    return Position(tree["notes"], State(owners, mine), tree["steps"], tree["work"])
