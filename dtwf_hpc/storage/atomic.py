"""Write a file so that a kill at any instant leaves the old one or the new one, whole."""

import contextlib
import glob
import os
import secrets
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from dtwf_hpc.errors import InputError, StorageError

_TOKEN_BYTES = 4


def _partial_name(path: Path, token: str) -> str:
    return f".{path.name}.{token}.partial"


def reason_for(error: OSError) -> str:
    return error.strerror or str(error)


@contextlib.contextmanager
def atomic_file(path: Path) -> Iterator[BinaryIO]:
    """A new file that is synced, and takes the name ``path``, when the block ends without error."""
    target = path.resolve()
    partial = target.with_name(_partial_name(target, secrets.token_hex(_TOKEN_BYTES)))
    try:
        with partial.open("xb+") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    except OSError as error:
        raise StorageError(
            f"Could not write {path}: {reason_for(error)}. Earlier files are untouched. "
            "Free some space or mend the folder, then run the same command again."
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


def remove_partial_files(path: Path) -> None:
    """Clear away what killed writers of ``path`` left. The caller must hold its lock."""
    target = path.resolve()
    pattern = _partial_name(Path(glob.escape(target.name)), "[0-9a-f]" * 2 * _TOKEN_BYTES)
    for partial in target.parent.glob(pattern):
        with contextlib.suppress(OSError):
            partial.unlink()


def check_writable(path: Path) -> None:
    """Refuse, before any work, a name that ``atomic_file`` could not write."""
    try:
        target = path.resolve()
        if target.exists() and not target.is_file():
            raise InputError(f"{path} is not a regular file. Give the output a file's name.")
        if not target.parent.is_dir():
            raise InputError(f"There is no folder {path.parent}. Create it, or change the output.")
        probe = target.with_name(_partial_name(target, secrets.token_hex(_TOKEN_BYTES)))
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
