"""The checkpoint file: a tree, the state's rows, and a seal over every byte of both.

The seal is a line of text in the 512 bytes that HDF5 leaves to the application. It is checked
before the HDF5 library reads anything.
"""

import contextlib
import os
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from dtwf_hpc.errors import InputError
from dtwf_hpc.storage.atomic import atomic_file, reason_for
from dtwf_hpc.storage.hdf5 import (
    Tree,
    UnreadableFile,
    existing_file,
    existing_hdf5,
    new_hdf5,
    read_tree,
    write_tree,
)

SUFFIX = ".checkpoint.h5"
_SEAL_BYTES = 512
_SEAL_START = b"dtwf-hpc checkpoint, bytes "
_READ_BYTES = 1 << 22


def checkpoint_of(output: Path) -> Path:
    """out.h5 has out.checkpoint.h5, and out.csv has out.csv.checkpoint.h5."""
    return output.with_name(output.name.removesuffix(".h5") + SUFFIX)


def output_of(checkpoint: Path, suffix: str) -> Path:
    """The output, with this suffix, whose checkpoint has that name."""
    stem = checkpoint.name.removesuffix(SUFFIX)
    if stem == checkpoint.name or not stem:
        raise InputError(
            f"The result takes its name from the checkpoint's. Rename {checkpoint} to NAME{SUFFIX}."
        )
    named = suffix != ".h5" and stem.endswith(suffix)
    return checkpoint.with_name(stem if named else stem + ".h5")


def _seal(file: BinaryIO) -> bytes:
    checksum = 0
    file.seek(_SEAL_BYTES)
    while data := file.read(_READ_BYTES):
        checksum = zlib.crc32(data, checksum)
    return (_SEAL_START + b"%d, crc32 %08x\n" % (file.tell(), checksum)).ljust(_SEAL_BYTES, b"\0")


def write_checkpoint(
    path: Path, tree: Tree, shape: tuple[int, int], pieces: Iterable[NDArray[np.float64]]
) -> None:
    """``pieces`` are the state's rows in order. They are all taken, even after a failed write."""
    with atomic_file(path) as file:
        with new_hdf5(file, "checkpoint", _SEAL_BYTES) as root:
            write_tree(root, tree)
            state, row = root.create_dataset("state", shape, dtype=float), 0
            state.attrs["units"] = "generations"
            for piece in pieces:
                state[row : row + len(piece)] = piece
                row += len(piece)
        seal = _seal(file)
        file.seek(0)
        file.write(seal)


@dataclass(frozen=True)
class StoredCheckpoint:
    path: Path
    tree: Tree
    state: Any  # The dataset, which is never read whole.

    def read_rows(self, rows: range, out: NDArray[np.float64]) -> None:
        try:
            out[:] = self.state[rows.start : rows.stop]
        except OSError as error:
            raise InputError(f"Can't read {self.path}: {reason_for(error)}. Try again.") from None


def _damage(file: BinaryIO) -> str | None:
    stored = file.read(_SEAL_BYTES)
    if stored == _seal(file):
        return None
    size = os.fstat(file.fileno()).st_size
    promised = stored.removeprefix(_SEAL_START).partition(b",")[0]
    if size < _SEAL_BYTES and _SEAL_START.startswith(stored[: len(_SEAL_START)]):
        return f"is truncated to {size} bytes"
    if promised.isdigit() and size < int(promised):
        return f"is truncated: it has {size:,} of its {int(promised):,} bytes"
    return "is damaged or is no checkpoint: its checksum does not match"


@contextlib.contextmanager
def open_checkpoint(path: Path) -> Iterator[StoredCheckpoint]:
    with existing_file(path) as file:
        if damage := _damage(file):
            # A result has no seal, and a later format may have another. Each has its own error.
            with contextlib.suppress(UnreadableFile), existing_hdf5(file, path, "checkpoint"):
                pass
            raise InputError(
                f"{path} {damage}. Restore it from a copy, or run the original command with "
                "--overwrite to start afresh."
            )
        with existing_hdf5(file, path, "checkpoint") as root:
            yield StoredCheckpoint(path, read_tree(root, leave_out="state"), root["state"])
