"""The inner loops that the kernels share. They take slices, so indices can't be negative."""

from dtwf_hpc.arrays import Floats
from dtwf_hpc.numerics.compiler import vector_subroutine

# Values below this become zero, so that no product of them is ever a slow denormal.
NEGLIGIBLE = 1e-100


@vector_subroutine
def dot(left: Floats, right: Floats) -> float:
    result = 0.0
    for i in range(len(left)):
        result += left[i] * right[i]
    return result


@vector_subroutine
def total(values: Floats) -> float:
    result = 0.0
    for i in range(len(values)):
        result += values[i]
    return result


@vector_subroutine
def fill(out: Floats, value: float) -> None:
    for i in range(len(out)):
        out[i] = value


@vector_subroutine
def set_scaled(out: Floats, factor: float, values: Floats) -> None:
    for i in range(len(values)):
        out[i] = factor * values[i]


@vector_subroutine
def add_scaled(out: Floats, factor: float, values: Floats) -> None:
    for i in range(len(values)):
        out[i] += factor * values[i]


@vector_subroutine
def add_products(out: Floats, left: Floats, right: Floats) -> None:
    for i in range(len(left)):
        out[i] += left[i] * right[i]


@vector_subroutine
def trimmed(values: Floats, start: int, stop: int, floor: float) -> tuple[int, int]:
    """Narrow start:stop past the entries under ``floor`` at either end, keeping at least one."""
    while stop - start > 1 and values[stop - 1] < floor:
        stop -= 1
    while stop - start > 1 and values[start] < floor:
        start += 1
    return start, stop
