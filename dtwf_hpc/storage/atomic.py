"""Write a file so that a kill at any instant leaves the old one or the new one, whole."""

import base64
import contextlib
import errno
import glob
import hashlib
import os
import secrets
import socket
import time
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from dtwf_hpc.errors import InputError, StorageError

# A partial file that has not grown for this long has lost its writer. Clocks differ by far less.
_ABANDONED_SECONDS = 300


def _four_letters(data: bytes) -> str:
    return base64.b32encode(data)[:4].decode().lower()


def _host_tag() -> str:
    return _four_letters(hashlib.sha256(os.fsencode(socket.gethostname())).digest())


def _new_partial(target: Path) -> Path:
    token = _host_tag() + _four_letters(secrets.token_bytes(3))
    return target.with_name(f".{target.name}.{token}.partial")


def reason_for(error: OSError) -> str:
    return error.strerror or str(error)


@contextlib.contextmanager
def atomic_file(path: Path) -> Iterator[BinaryIO]:
    """A new file that is synced, and takes the name ``path``, when the block ends without error."""
    target = path.resolve()
    partial = _new_partial(target)
    try:
        with partial.open("xb+") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    except OSError as error:
        is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        fix = "Free some space" if is_full else "Check the folder"
        raise StorageError(
            f"Could not write {path}: {reason_for(error)}. Earlier files are untouched. "
            f"{fix}, then run the same command again."
        ) from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()
    # This makes the rename last. Some file systems can't sync a folder.
    with contextlib.suppress(OSError):
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def remove_partial_files(path: Path, *, locked: bool) -> None:
    """Clear away what killed writers of ``path`` left.

    Holding its lock proves only that this host has no other writer: on some file systems, such as
    Lustre with localflock, a lock doesn't reach other hosts. Their files must first grow old.
    """
    target = path.resolve()
    for partial in target.parent.glob(f".{glob.escape(target.name)}.{'[0-9a-z]' * 8}.partial"):
        with contextlib.suppress(OSError):
            is_from_here = partial.name.startswith(f".{target.name}.{_host_tag()}")
            is_old = time.time() - partial.stat().st_mtime > _ABANDONED_SECONDS
            if is_old or (locked and is_from_here):
                partial.unlink()


def check_writable(path: Path) -> None:
    """Refuse, before any work, a name that ``atomic_file`` could not write."""
    try:
        target = path.resolve()
        if target.exists() and not target.is_file():
            raise InputError(f"{path} is not a regular file. Give the output a file's name.")
        if not target.parent.is_dir():
            raise InputError(f"There is no folder {path.parent}. Create it, or change the output.")
        probe = _new_partial(target)
        probe.touch(exist_ok=False)
        probe.unlink(missing_ok=True)
    except (OSError, RuntimeError) as error:
        reason = reason_for(error) if isinstance(error, OSError) else error
        raise InputError(f"Can't write {path}: {reason}. Choose another output.") from None


def check_replaceable(path: Path, overwrite: bool) -> None:
    """Refuse an output that can't be written, or that exists and may not be replaced."""
    check_writable(path)
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists already. Choose another name, or add --overwrite.")
