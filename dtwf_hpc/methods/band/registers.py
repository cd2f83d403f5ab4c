"""Small blocks of the band's matrix products, held in the vector registers.

Numba won't keep a two-dimensional block in registers, so these are written in LLVM's own vector
types. BLAS does, but it takes only rectangles, and rectangles large enough to suit it reach far
outside a narrow band. Each function takes contiguous arrays, then a flat index into each.
"""

from functools import partial
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from dtwf_hpc.numerics.compiler import target_features

_FEATURES = target_features()
LANES = 8 if "+avx512f" in _FEATURES else 4 if "+avx" in _FEATURES else 2
# The block of sums and one row of its inputs fill 32 registers, or the 16 of older x86-64.
BLOCK_ROWS = 4 if "+sse2" in _FEATURES and LANES < 8 else 8
STRIP = 3 * LANES

_VECTOR, _INDEX = ir.VectorType(ir.DoubleType(), LANES), ir.IntType(64)


def _declare(arrays: tuple[Any, ...], numbers: int, emit: Any) -> Any:
    """``emit`` gets a builder, a pointer into each array, and the further whole numbers."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        indices = arguments[len(arrays) :]
        pointers = [
            builder.gep(context.make_array(kind)(context, builder, array).data, [index])
            for kind, array, index in zip(arrays, arguments, indices, strict=False)
        ]
        emit(builder, *pointers, *indices[len(arrays) :])

    return types.void(*arrays, *[types.int64] * (len(arrays) + numbers)), generate


def _vector_at(builder: Any, pointer: Any, offset: int) -> Any:
    return builder.bitcast(builder.gep(pointer, [_INDEX(offset)]), _VECTOR.as_pointer())


def _load(builder: Any, pointer: Any, offset: int) -> Any:
    return builder.load(_vector_at(builder, pointer, offset), align=8)


def _store(builder: Any, vector: Any, pointer: Any, offset: int) -> None:
    builder.store(vector, _vector_at(builder, pointer, offset), align=8)


def _shuffled(builder: Any, first: Any, second: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), LANES)(lanes))


def _emit_product(width: int, builder: Any, out: Any, left: Any, right: Any, depth: Any) -> None:
    multiply_add = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(_VECTOR, [_VECTOR] * 3), f"llvm.fmuladd.v{LANES}f64"
    )
    sums = {
        (row, offset): cgutils.alloca_once_value(builder, _VECTOR(None))
        for row in range(BLOCK_ROWS)
        for offset in range(0, width, LANES)
    }
    with cgutils.for_range(builder, depth) as loop:
        factors = builder.gep(left, [builder.mul(loop.index, _INDEX(BLOCK_ROWS))])
        strip = builder.gep(right, [builder.mul(loop.index, _INDEX(STRIP))])
        values = {offset: _load(builder, strip, offset) for offset in range(0, width, LANES)}
        for row in range(BLOCK_ROWS):
            factor = builder.load(builder.gep(factors, [_INDEX(row)]))
            factor = builder.insert_element(_VECTOR(None), factor, _INDEX(0))
            factor = _shuffled(builder, factor, factor, [0] * LANES)
            for offset, value in values.items():
                total = sums[row, offset]
                builder.store(
                    builder.call(multiply_add, (factor, value, builder.load(total))), total
                )
    for (row, offset), total in sums.items():
        updated = builder.fadd(_load(builder, out, row * STRIP + offset), builder.load(total))
        _store(builder, updated, out, row * STRIP + offset)


def _emit_copy(length: int, builder: Any, out: Any, source: Any) -> None:
    for offset in range(0, length, LANES):
        _store(builder, _load(builder, source, offset), out, offset)


def _emit_transpose(builder: Any, out: Any, source: Any, out_width: Any) -> None:
    half = LANES // 2
    interleaved = [lane + side for lane in range(LANES) for side in (0, LANES)]
    for top in range(0, STRIP, LANES):
        for left in range(0, STRIP, LANES):
            rows = [_load(builder, source, (top + row) * STRIP + left) for row in range(LANES)]
            # Interleaving the two halves log2(lanes) times transposes a square.
            for _ in range(half.bit_length()):
                rows = [
                    _shuffled(builder, rows[row], rows[row + half], lanes)
                    for row in range(half)
                    for lanes in (interleaved[:LANES], interleaved[LANES:])
                ]
            for number, row in enumerate(rows, start=left):
                _store(
                    builder, row, builder.gep(out, [builder.mul(out_width, _INDEX(number))]), top
                )


@intrinsic  # type: ignore[untyped-decorator]
def add_block(
    _: Any, out: Any, left: Any, right: Any, to: Any, left_at: Any, right_at: Any, depth: Any
) -> Any:
    """out[i, s] += sum_d left[d, i] right[d, s], for i < BLOCK_ROWS, s < STRIP and d < depth."""
    return _declare((out, left, right), 1, partial(_emit_product, STRIP))


@intrinsic  # type: ignore[untyped-decorator]
def add_narrow_block(
    _: Any, out: Any, left: Any, right: Any, to: Any, left_at: Any, right_at: Any, depth: Any
) -> Any:
    """The same for s < LANES alone."""
    return _declare((out, left, right), 1, partial(_emit_product, LANES))


@intrinsic  # type: ignore[untyped-decorator]
def copy_row(_: Any, out: Any, source: Any, to: Any, at: Any) -> Any:
    """out[s] = source[s], for s < STRIP."""
    return _declare((out, source), 0, partial(_emit_copy, STRIP))


@intrinsic  # type: ignore[untyped-decorator]
def copy_block_row(_: Any, out: Any, source: Any, to: Any, at: Any) -> Any:
    """out[i] = source[i], for i < BLOCK_ROWS."""
    return _declare((out, source), 0, partial(_emit_copy, BLOCK_ROWS))


@intrinsic  # type: ignore[untyped-decorator]
def transpose_square(_: Any, out: Any, source: Any, to: Any, at: Any, out_width: Any) -> Any:
    """out[i, s] = source[s, i], for i, s < STRIP. The rows of ``out`` are ``out_width`` apart."""
    return _declare((out, source), 1, _emit_transpose)
