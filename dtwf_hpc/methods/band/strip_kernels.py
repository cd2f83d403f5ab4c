"""Banded matrices cut into strips of columns, and their products with tiles of q.

values[s, i] holds STRIP columns of row ``starts[s] + i``. Only the rows before ``stops[s]`` count.
"""

import numpy as np

from dtwf_hpc.arrays import Floats, Integers
from dtwf_hpc.methods.band.registers import (
    BLOCK_ROWS,
    LANES,
    STRIP,
    add_block,
    add_narrow_block,
    copy_block_row,
    copy_row,
    transpose_square,
)
from dtwf_hpc.numerics.compiler import ZERO, kernel, vector_subroutine
from dtwf_hpc.numerics.vectors import NEGLIGIBLE, trimmed

# A block may overhang the rows that count, so a strip that is added to has room at both ends.
MARGIN = BLOCK_ROWS
_ROWS_AT_ONCE = 8
# Columns of a tile that stay in the second-level cache while all strips pass over them.
_PACKED_COLUMNS = 256


@vector_subroutine
def _kept(value: float) -> float:
    return value if value > NEGLIGIBLE else 0.0


@vector_subroutine
def _pack(tile: Floats, first_column: int, packed: Floats, reached: Integers) -> int:
    """Copy columns into blocks, and note the rows of each between its corners of zeros."""
    parents, children = tile.shape
    whole, rest = divmod(min(children - first_column, _PACKED_COLUMNS), BLOCK_ROWS)
    for j in range(parents):
        for block in range(whole):
            at = j * children + first_column + block * BLOCK_ROWS
            copy_block_row(packed, tile, (block * parents + j) * BLOCK_ROWS, at)
        for i in range(BLOCK_ROWS if rest else 0):
            packed[whole, j, i] = tile[j, children - rest + i] if i < rest else 0.0
    blocks = whole + (rest > 0)
    for block in range(blocks):
        entries = packed[block].reshape(-1)
        first, stop = trimmed(entries, ZERO, len(entries), NEGLIGIBLE)
        reached[block, 0], reached[block, 1] = first // BLOCK_ROWS, (stop - 1) // BLOCK_ROWS + 1
    return blocks


@kernel(
    "(f8[:, ::1], i8, i8, i8, f8[:, :, ::1], i8[::1], i8[::1], f8[:, :, ::1], i8[::1], i8[::1])"
)
def add_tile_product(
    tile: Floats,
    first_parent: int,
    first_child: int,
    columns: int,
    values: Floats,
    starts: Integers,
    stops: Integers,
    out: Floats,
    out_starts: Integers,
    out_stops: Integers,
) -> None:
    """out(a, .) += sum_j q(a | j) values(j, .), where tile[j, a] starts at the given j and a.

    The rows of ``out`` lie MARGIN further on. No block multiplies by the tile's corners of zeros.
    """
    parents, children = tile.shape
    packed = np.empty((_PACKED_COLUMNS // BLOCK_ROWS, parents, BLOCK_ROWS))
    reached = np.empty((len(packed), 2), dtype=np.int64)
    for column in range(0, children, _PACKED_COLUMNS):
        blocks = _pack(tile, column, packed, reached)
        for strip in range(len(values)):
            held_from, held_to = starts[strip] - first_parent, stops[strip] - first_parent
            wanted_from = out_starts[strip] - first_child - column
            wanted_to = out_stops[strip] - first_child - column
            last = min((wanted_to - 1) // BLOCK_ROWS, blocks - 1)
            for block in range(max(wanted_from // BLOCK_ROWS, 0), last + 1):
                first, stop = max(reached[block, 0], held_from), min(reached[block, 1], held_to)
                if first < stop:
                    out_row = strip * out.shape[1] + MARGIN + block * BLOCK_ROWS - wanted_from
                    row = strip * values.shape[1] + first - held_from
                    at = (block * parents + first) * BLOCK_ROWS
                    to, source, depth = out_row * STRIP, row * STRIP, stop - first
                    if columns - strip * STRIP > LANES:
                        add_block(out, packed, values, to, at, source, depth)
                    else:
                        add_narrow_block(out, packed, values, to, at, source, depth)


@vector_subroutine
def _set_products(out: Floats, left: Floats, right: Floats) -> None:
    for i in range(len(out)):
        out[i] = _kept(left[i] * right[i])


@kernel("(f8[:, ::1], f8[::1], i8, i8, f8[:, :, ::1], i8[::1], i8[::1])")
def levels_to_strips(
    by_level: Floats,
    factors: Floats,
    first_row: int,
    shift: int,
    values: Floats,
    starts: Integers,
    stops: Integers,
) -> None:
    """h(j, k), as strips of k, from the state's g(j, k), which is stored by level j + k.

    Entry (j, column) is by_level[j - first_row, level] factors[level], where level is
    j + column + ``shift``.
    """
    levels = len(factors)
    # A few rows at a time, so that memory is both read and written in runs.
    scaled = np.zeros((_ROWS_AT_ONCE, levels + 2 * STRIP))
    for first in range(first_row, first_row + len(by_level), _ROWS_AT_ONCE):
        stop = min(first + _ROWS_AT_ONCE, first_row + len(by_level))
        for j in range(first, stop):
            _set_products(scaled[j - first, STRIP:-STRIP], by_level[j - first_row], factors)
        for strip in range(len(values)):
            for j in range(max(starts[strip], first), min(stops[strip], stop)):
                source = (j - first) * scaled.shape[1] + STRIP + j + strip * STRIP + shift
                copy_row(
                    values, scaled, (strip * values.shape[1] + j - starts[strip]) * STRIP, source
                )


@kernel("(f8[:, :, ::1], i8, f8[:, :, ::1], i8[::1], i8[::1])")
def transpose_strips(
    sums: Floats, first_column: int, values: Floats, starts: Integers, stops: Integers
) -> None:
    """Turn the first product, in ``sums``, into the second one's factor, in ``values``.

    All strips of ``sums`` have the same rows, and each is taken whole or not at all.
    """
    for source in range(len(sums)):
        column = first_column + source * STRIP
        for strip in range(len(values)):
            if starts[strip] <= column < stops[strip]:
                to = (strip * values.shape[1] + column - starts[strip]) * STRIP
                at = (source * sums.shape[1] + MARGIN + strip * STRIP) * STRIP
                transpose_square(values, sums, to, at, STRIP)


@kernel("(f8[:, :, ::1], f8[::1], f8[:, ::1])")
def strips_to_levels(sums: Floats, factors: Floats, by_level: Floats) -> None:
    """The new state by level, from the second product: each level times its entry of ``factors``.

    A strip of ``sums`` starts at its last column's first level.
    """
    length = sums.shape[1] - 2 * MARGIN
    columns = np.empty((STRIP, length))
    for strip in range(len(sums)):
        for row in range(0, length, STRIP):
            transpose_square(
                columns, sums, row, (strip * sums.shape[1] + MARGIN + row) * STRIP, length
            )
        for lane in range(min(STRIP, len(by_level) - strip * STRIP)):
            _set_products(
                by_level[strip * STRIP + lane], columns[lane, STRIP - 1 - lane :], factors
            )
