"""Keep two runs from working on one output at the same time."""

import contextlib
import errno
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

    Where the file system has no locks, or only locks within a host, a second run goes ahead. Files
    are only ever renamed into place, so it wastes time but corrupts nothing.
    """
    target = path.resolve()
    name = target.with_name(f".{target.name}.lock")
    descriptor = _acquire(name, path)
    try:
        yield descriptor is not None
    finally:
        if descriptor is not None:
            _remove(name, descriptor)
            os.close(descriptor)


def _remove(name: Path, descriptor: int) -> None:
    with contextlib.suppress(OSError):
        if os.path.samestat(os.fstat(descriptor), name.stat()):
            name.unlink()


def _open(name: Path) -> tuple[int, bool]:
    """The descriptor, and whether this call made the file."""
    with contextlib.suppress(FileExistsError):
        return os.open(name, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666), True
    try:
        return os.open(name, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666), False
    except PermissionError:  # Another user's, in a shared folder.
        return os.open(name, os.O_RDONLY | os.O_NOFOLLOW), False


def _lock(descriptor: int) -> None:
    """Raises BlockingIOError if another run holds it, and another OSError if it can't be had."""
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        # NFS gives a reader no exclusive lock. A shared one still shows whether the owner lives.
        if error.errno == errno.EBADF:
            fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
        raise


def _acquire(name: Path, output: Path) -> int | None:
    give_up = time.monotonic() + _PATIENCE_SECONDS
    while time.monotonic() < give_up:
        try:
            descriptor, is_new = _open(name)
        except OSError:
            return None
        try:
            _lock(descriptor)
            # The last holder may have removed the file after this process opened it.
            if os.path.samestat(os.fstat(descriptor), name.stat()):
                return descriptor
        except (BlockingIOError, FileNotFoundError):
            time.sleep(0.05)
        except OSError:  # No lock is to be had here, though the file's maker may hold one.
            if is_new:
                _remove(name, descriptor)
            os.close(descriptor)
            return None
        os.close(descriptor)
    raise InputError(
        f"Another run is working on {output}. Wait for it, stop it, or choose another output."
    )
