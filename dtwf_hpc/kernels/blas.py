"""Add a matrix product into a window of a larger array, in place.

NumPy would build the product first and add it afterwards, and SciPy's wrapper copies windows.
Either costs more than the thin products of the band method do.
"""

import ctypes

from scipy.linalg import cython_blas

from dtwf_hpc.kernels.compiler import Floats


def _exported(name: str) -> int:
    capsule = cython_blas.__pyx_capi__[name]
    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)
    pointer_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    signature = name_of(("PyCapsule_GetName", ctypes.pythonapi))(capsule)
    return int(pointer_of(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, signature))


_dgemm = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 13)(_exported("dgemm"))
_ONE = ctypes.byref(ctypes.c_double(1))


def _integer(value: int) -> object:
    return ctypes.byref(ctypes.c_int(value))


def _operand(matrix: Floats) -> tuple[int, object]:
    return matrix.ctypes.data, _integer(max(matrix.strides[0] // 8, matrix.shape[1]))


def add_product(out: Floats, left: Floats, right: Floats, *, transpose_left: bool = False) -> None:
    """out += left @ right, or left.T @ right. Each row of each array must be contiguous."""
    rows, inner = left.shape[::-1] if transpose_left else left.shape
    if (rows, right.shape[1]) != out.shape or inner != len(right):
        raise ValueError(f"Can't multiply {left.shape} by {right.shape} into {out.shape}.")
    if out.size and inner:
        # BLAS reads rows as columns, so it is asked for the transposed product.
        shape = map(_integer, (right.shape[1], rows, inner))
        flag = b"T" if transpose_left else b"N"
        _dgemm(b"N", flag, *shape, _ONE, *_operand(right), *_operand(left), _ONE, *_operand(out))
