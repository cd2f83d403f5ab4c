"""Keep two runs from working on one output at the same time."""

import contextlib
import fcntl
import os
import time
from collections.abc import Iterator
from pathlib import Path

from dtwf_hpc.errors import InputError

# The ranks of a killed run may take a moment to go.
_PATIENCE_SECONDS = 5.0


@contextlib.contextmanager
def output_lock(path: Path) -> Iterator[bool]:
    """Yields whether the lock is held. The kernel frees it when its holder dies, however it dies.

    Where the file system has no locks the run goes ahead: files are only ever renamed into place,
    so a second run wastes time but corrupts nothing.
    """
    target = path.resolve()
    name = target.with_name(f".{target.name}.lock")
    descriptor = _acquire(name, path)
    try:
        yield descriptor is not None
    finally:
        if descriptor is not None:
            with contextlib.suppress(OSError):
                name.unlink()
            os.close(descriptor)


def _open(name: Path) -> int:
    try:
        return os.open(name, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
    except PermissionError:  # Another user's, in a shared folder.
        return os.open(name, os.O_RDONLY | os.O_NOFOLLOW)


def _acquire(name: Path, output: Path) -> int | None:
    give_up = time.monotonic() + _PATIENCE_SECONDS
    while time.monotonic() < give_up:
        try:
            descriptor = _open(name)
        except OSError:
            return None
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            # The last holder may have removed the file after this process opened it.
            if os.path.samestat(os.fstat(descriptor), name.stat()):
                return descriptor
        except (BlockingIOError, FileNotFoundError):
            time.sleep(0.05)
        except OSError:  # This file system has no locks.
            with contextlib.suppress(OSError):
                name.unlink()
            os.close(descriptor)
            return None
        os.close(descriptor)
    raise InputError(
        f"Another run is working on {output}. Wait for it, stop it, or choose another output."
    )
