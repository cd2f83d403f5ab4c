"""Declare kernels: loops that Numba compiles to machine code when a run first calls them."""

import functools
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
import numpy as np
from numba.extending import typeof_impl

from dtwf_hpc.errors import InputError
from dtwf_hpc.numerics.kernel_cache import load_or_compile

Function = TypeVar("Function", bound=Callable[..., Any])

# A literal 0 as an argument would make Numba compile the callee once more.
ZERO = cast(int, np.int64(0))
# Sums may be reordered and fused, which is what lets them use vector instructions.
_VECTOR_MATH = {"contract", "reassoc"}
# Division by zero gives infinity, as in NumPy. No C caller exists, so none is compiled for.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}

# One thread compiles at a time. A kernel that calls another takes the lock twice.
_compiling = threading.RLock()
_seconds_compiling = 0.0


def seconds_compiling() -> float:
    """How long this process has spent on loading and compiling kernels."""
    return _seconds_compiling


class Kernel:
    """A function with one Numba signature. It runs without Python's lock, so threads help."""

    def __init__(self, function: Callable[..., Any], signature: str, vector_math: bool) -> None:
        fastmath = _VECTOR_MATH if vector_math else False
        self._dispatcher = numba.njit(nogil=True, fastmath=fastmath, **_OPTIONS)(function)
        self._signature, self._is_ready = signature, False
        functools.update_wrapper(self, function)

    def compiled(self) -> Any:
        """Numba's own function, loaded from the cache or compiled."""
        global _seconds_compiling
        if not self._is_ready:
            with _compiling:
                if not self._is_ready:
                    # Set, not added to, so that a kernel which this one calls counts once.
                    origin = time.monotonic() - _seconds_compiling
                    load_or_compile(self._dispatcher, self._signature, target_features())
                    self._dispatcher.disable_compile()
                    self._is_ready, _seconds_compiling = True, time.monotonic() - origin
        return self._dispatcher

    def __call__(self, *arguments: Any) -> Any:
        return self.compiled()(*arguments)


@typeof_impl.register(Kernel)  # type: ignore[untyped-decorator]
def _type_of_kernel(called: Kernel, _: object) -> Any:
    """Lets one kernel call another."""
    return numba.typeof(called.compiled())


def kernel(signature: str, *, vector_math: bool = False) -> Callable[[Function], Function]:
    """Declare a function that Python calls, with its one Numba signature."""

    def declare(function: Function) -> Function:
        return cast(Function, Kernel(function, signature, vector_math))

    return declare


def subroutine(function: Function) -> Function:
    """Declare a function that only kernels call. It rounds exactly as written."""
    declare = numba.njit(fastmath=False, no_cpython_wrapper=True, **_OPTIONS)
    return cast(Function, declare(function))


def vector_subroutine(function: Function) -> Function:
    """Declare an inner loop that only kernels call, and whose sums may be reordered."""
    declare = numba.njit(
        fastmath=_VECTOR_MATH, forceinline=True, no_cpython_wrapper=True, **_OPTIONS
    )
    return cast(Function, declare(function))


def check_compiler() -> None:
    """Some kernels are written in LLVM's vector types, which plain Python can't run."""
    if numba.config.DISABLE_JIT:
        raise InputError(
            "NUMBA_DISABLE_JIT is set, but dtwf-hpc's kernels only run compiled. "
            "Unset it for this command: env -u NUMBA_DISABLE_JIT dtwf-hpc ..."
        )


@functools.cache
def target_features() -> tuple[str, ...]:
    """The instruction sets that Numba compiles for, such as +avx2."""
    if (chosen := numba.config.CPU_FEATURES) is not None:
        return tuple(chosen.split(","))
    try:
        features = llvmlite.binding.get_host_cpu_features().flatten().split(",")
    except RuntimeError:  # LLVM can't tell on some platforms.
        return ()
    return tuple(one for one in features if numba.config.ENABLE_AVX or "avx" not in one)
