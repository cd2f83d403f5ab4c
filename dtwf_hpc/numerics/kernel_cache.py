"""Keep compiled kernels on disk, in a way that is safe on a cluster.

Numba's own cache misses an edit to a callee in another file, lets unlike nodes race for one index,
and fails on a full disk. Mending that takes some of its private names. Without them, kernels are
compiled in every run.
"""

import contextlib
import fcntl
import functools
import hashlib
import os
import re
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba

_COMPILING = "Compiling the kernels that this run needs takes some seconds. Later runs reuse them."
_NO_FOLDER = (
    "Compiling the kernels for this run alone: no folder for them can be written. "
    "To keep them, set NUMBA_CACHE_DIR."
)
_NO_CACHE = (
    f"Compiling the kernels for this run alone: dtwf-hpc can't keep them with Numba "
    f"{numba.__version__}. Upgrade dtwf-hpc, or install an older Numba."
)
_PACKAGE_PARENT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from (dtwf_hpc\.(?:numerics|methods)\.[\w.]+) import", re.MULTILINE)

_listeners: list[Callable[[str], None]] = []
_announced: set[str] = set()


@contextlib.contextmanager
def announcing_compilation(listener: Callable[[str], None]) -> Iterator[None]:
    """Within the block, ``listener`` is told why the run pauses, once in a process."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


def _announce(message: str) -> None:
    if _listeners and message not in _announced:
        _announced.add(message)
        _listeners[0](message)


def load_or_compile(dispatcher: Any, signature: str, features: Sequence[str]) -> None:
    """Give one of Numba's functions its machine code, for a processor with these features."""
    folder = _folder_for(dispatcher.py_func, features)
    if folder is None or not _attach_cache(dispatcher, folder):
        _announce(_NO_FOLDER if folder is None else _NO_CACHE)
        dispatcher.compile(signature)
    elif any(folder.rglob("*.nbc")):
        dispatcher.compile(signature)
    else:
        _announce(_COMPILING)
        with _taking_turns(folder):
            dispatcher.compile(signature)


@contextlib.contextmanager
def _taking_turns(folder: Path) -> Iterator[None]:
    """One rank compiles, and those that waited load its work. Without locks, each compiles."""
    with contextlib.ExitStack() as held:
        with contextlib.suppress(OSError):
            fcntl.flock(held.enter_context((folder / "lock").open("w")), fcntl.LOCK_EX)
        yield


@functools.cache
def _forgiving_cache() -> Any:
    from numba.core.caching import FunctionCache
    from numba.core.runtime import rtsys

    load, start_runtime = FunctionCache._load_overload, rtsys.initialize

    class ForgivingCache(FunctionCache):  # type: ignore[misc]
        """A damaged entry or a full disk costs a compilation, never the run."""

        def load_overload(self, signature: object, context: object) -> object:
            try:
                # Numba would first load its whole compiler: a third of a small run's time.
                start_runtime(context)
                return load(self, signature, context)
            except Exception:  # Unpickling a damaged file can raise anything.
                with contextlib.suppress(OSError):
                    self.flush()
                return None

        def save_overload(self, signature: object, compiled: object) -> None:
            with contextlib.suppress(OSError):
                super().save_overload(signature, compiled)

    return ForgivingCache


def _attach_cache(dispatcher: Any, folder: Path) -> bool:
    """False if this Numba lacks one of the private names, or refuses the folder."""
    callers_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        if not hasattr(dispatcher, "_cache"):
            return False
        dispatcher._cache = _forgiving_cache()(dispatcher.py_func)
    except (ImportError, AttributeError, TypeError, RuntimeError):
        return False
    finally:
        numba.config.CACHE_DIR = callers_folder
    return True


@functools.cache
def _source_of(module: str) -> str:
    """Empty for a folder, which holds no kernel itself."""
    file = _PACKAGE_PARENT.joinpath(*module.split(".")).with_suffix(".py")
    return file.read_text("utf-8") if file.is_file() else ""


def _sources_behind(module: str) -> list[str]:
    """The text of a module, and of all the mathematics that it imports, directly or not."""
    modules = [module]
    for known in modules:
        modules += sorted(set(_IMPORT.findall(_source_of(known))) - set(modules))
    return [_source_of(name) for name in modules]


def _folder_for(function: Callable[..., Any], features: Sequence[str]) -> Path | None:
    """The first writable place, under a name that changes with the code or the processor."""
    file = Path(function.__code__.co_filename)
    # Numba drops its entries when the file's place or time changes, so those count too.
    identity = (
        (numba.__version__, llvmlite.binding.get_host_cpu_name(), features),
        (file, file.stat().st_mtime, _sources_behind(function.__module__)),
    )
    digest = hashlib.sha256(ascii(identity).encode()).hexdigest()[:16]
    for root in _cache_roots():
        with contextlib.suppress(OSError):
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache holds machine code, so it must not be another user's.
            if root.lstat().st_uid == os.getuid():
                folder = root / f"{function.__name__}-{digest}"
                folder.mkdir(exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    return None


def _cache_roots() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "dtwf-hpc")
    with contextlib.suppress(RuntimeError):  # No home folder.
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "dtwf-hpc")
    with contextlib.suppress(OSError):  # No temporary folder.
        yield Path(tempfile.gettempdir(), f"dtwf-hpc-{os.getuid()}")
