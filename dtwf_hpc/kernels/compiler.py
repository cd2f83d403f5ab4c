"""Declare kernels, and compile them once into a cache that is safe on a cluster."""

import contextlib
import hashlib
import os
import tempfile
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
import numpy as np
from numba.core import event
from numba.core.caching import FunctionCache, NullCache
from numba.core.codegen import get_host_cpu_features
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

# A literal 0 as an argument would make Numba compile the callee once more.
ZERO = cast(int, np.int64(0))
# Sums may be reordered and fused, which is what lets them use vector instructions.
_VECTOR_MATH = {"contract", "reassoc"}

_pending: list[tuple[Any, str]] = []
_lock = threading.Lock()


def kernel(signature: str, *, vector_math: bool = False) -> Callable[[Function], Function]:
    """Declare a function that Python calls, with its one Numba signature."""

    def declare(function: Function) -> Function:
        fastmath = _VECTOR_MATH if vector_math else False
        dispatcher = numba.njit(nogil=True, error_model="numpy", fastmath=fastmath)(function)
        _pending.append((dispatcher, signature))
        return cast(Function, dispatcher)

    return declare


def subroutine(function: Function) -> Function:
    """Declare a function that only kernels call. It rounds exactly as written."""
    options = {"error_model": "numpy", "fastmath": False, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


def vector_subroutine(function: Function) -> Function:
    """Declare an inner loop that only kernels call, and whose sums may be reordered."""
    options = {"error_model": "numpy", "fastmath": _VECTOR_MATH, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(forceinline=True, **options)(function))


def compile_kernels(announce: Callable[[], None] = lambda: None) -> None:
    """Load or compile every declared kernel. ``announce`` is called before any real compiling."""
    with _lock:
        if not _pending:
            return
        folder = _cache_folder()
        with event.install_listener("numba:compile", _FirstCompile(announce)):
            while _pending:
                dispatcher, signature = _pending[0]
                if not dispatcher.signatures:
                    dispatcher._cache = _open_cache(dispatcher.py_func, folder)
                dispatcher.compile(signature)
                dispatcher.disable_compile()
                del _pending[0]


class _FirstCompile(event.Listener):  # type: ignore[misc]
    def __init__(self, announce: Callable[[], None]) -> None:
        self._announce: Callable[[], None] | None = announce

    def on_start(self, _: object) -> None:
        if self._announce:
            self._announce()
        self._announce = None

    def on_end(self, _: object) -> None:
        pass


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """A damaged entry or a full disk costs a compilation, never the run."""

    def load_overload(self, signature: object, context: object) -> object:
        # Numba would first load its whole compiler, which is a third of a small run's time.
        rtsys.initialize(context)
        try:
            return self._load_overload(signature, context)
        except Exception:  # Unpickling a damaged file can raise anything.
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: object, compiled: object) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(signature, compiled)


def _open_cache(function: Callable[..., Any], folder: Path | None) -> object:
    if folder is None:
        return NullCache()
    callers_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        return _ForgivingCache(function)
    except RuntimeError:  # Numba found that it can't write there after all.
        return NullCache()
    finally:
        numba.config.CACHE_DIR = callers_folder


def target_features() -> list[str]:
    """The instruction sets that Numba compiles for, such as +avx2."""
    chosen = numba.config.CPU_FEATURES
    return str(get_host_cpu_features() if chosen is None else chosen).split(",")


def _cache_folder() -> Path | None:
    """The first writable place, under a name that changes with any kernel or the processor.

    Numba alone would miss an edit to a callee in another file, and unlike nodes that share a
    home folder would race for one index.
    """
    processor = f"{llvmlite.binding.get_host_cpu_name()} {target_features()}"
    digest = hashlib.sha256(f"{numba.__version__} {processor}".encode())
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    for root in _cache_roots():
        with contextlib.suppress(OSError):
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache holds machine code, so it must not be another user's.
            if root.lstat().st_uid == os.getuid():
                folder = root / digest.hexdigest()[:16]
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
