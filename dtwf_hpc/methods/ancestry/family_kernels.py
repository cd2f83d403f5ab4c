"""q(a | j): the chance that j zero-truncated Poisson family sizes add up to a.

Rows come from convolution alone. The two-term Stirling recurrence looks cheaper, but it builds
each value from far tails, and is silently wrong once those are cut.
"""

import numpy as np

from dtwf_hpc.arrays import Floats
from dtwf_hpc.numerics.compiler import ZERO, kernel, subroutine, vector_subroutine
from dtwf_hpc.numerics.vectors import fill, set_scaled, total, trimmed

_TAPS_PER_PASS = 8
_MARGIN = ZERO + _TAPS_PER_PASS - 1
# Outputs that stay in the first-level cache while all taps pass over them.
_CHUNK = 1024


@vector_subroutine
def _add_eight_taps(out: Floats, taps: Floats, values: Floats) -> None:
    """out[i] += sum_k taps[k] values[i + 7 - k]. *Taps* are a convolution's shorter factor."""
    t0, t1, t2, t3 = taps[0], taps[1], taps[2], taps[3]
    t4, t5, t6, t7 = taps[4], taps[5], taps[6], taps[7]
    for i in range(len(out)):
        near = t0 * values[i + 7] + t1 * values[i + 6] + t2 * values[i + 5] + t3 * values[i + 4]
        far = t4 * values[i + 3] + t5 * values[i + 2] + t6 * values[i + 1] + t7 * values[i]
        out[i] += near + far


@vector_subroutine
def _padded(values: Floats, before: int, after: int) -> Floats:
    padded = np.empty(before + len(values) + after)
    fill(padded[:before], 0.0)
    set_scaled(padded[before:], 1.0, values)
    fill(padded[before + len(values) :], 0.0)
    return padded


@subroutine
def _convolve_into(out: Floats, values: Floats, taps: Floats) -> None:
    """``values`` has a margin of zeros at both ends, and ``taps`` has one after its end."""
    for chunk in range(0, len(out), _CHUNK):
        chunk_stop = min(chunk + _CHUNK, len(out))
        fill(out[chunk:chunk_stop], 0.0)
        for tap in range(0, len(taps) - _MARGIN, _TAPS_PER_PASS):
            start, stop = max(chunk, tap), min(chunk_stop, tap + len(values) - _MARGIN)
            if start < stop:
                _add_eight_taps(out[start:stop], taps[tap:], values[start - tap :])


@kernel("(f8[::1], f8[::1], f8)")
def convolve(values: Floats, taps: Floats, tail: float) -> tuple[int, Floats]:
    """The distribution of a sum of two counts, cut at ``tail`` and renormalised, and its start."""
    out = np.empty(len(values) + len(taps) - 1)
    _convolve_into(out, _padded(values, _MARGIN, _MARGIN), _padded(taps, ZERO, _MARGIN))
    start, stop = trimmed(out, ZERO, len(out), tail)
    kept = out[start:stop]
    factor = 1 / total(kept)
    for i in range(len(kept)):
        kept[i] *= factor
    return start, kept


@kernel("(f8[::1], i8, f8[::1], i8, f8, i8, f8[:, ::1])")
def fill_tile(
    first_row: Floats,
    row_first: int,
    family: Floats,
    family_first: int,
    tail: float,
    first_column: int,
    tile: Floats,
) -> None:
    """Write q(. | j), q(. | j + 1), ... into the rows of ``tile``, each from the one before.

    Args:
        first_row: q(a | j), from a = ``row_first``.
        family: q(a | 1), from a = ``family_first``.
        first_column: The a of the tile's first column.
    """
    rows, width = tile.shape
    taps = _padded(family, ZERO, _MARGIN)
    row = _padded(first_row, _MARGIN, rows * len(family) + _MARGIN)
    following = np.empty(len(row))
    # row[start:stop] holds the chances of row_first children and more.
    start, stop = _MARGIN, _MARGIN + len(first_row)
    for i in range(rows):
        # Totals past the tile's end, or too small to reach it in the rows to come, play no part.
        offset = first_column - row_first
        skipped = max(offset - (rows - 1 - i) * (family_first + len(family) - 1), 0)
        start, stop = start + skipped, min(stop, start + offset + width)
        if start >= stop:
            fill(tile[i:].reshape(-1), 0.0)
            break
        row_first, offset = row_first + skipped, offset - skipped
        left = max(-offset, 0)
        right = max(stop - start - offset, left)
        fill(tile[i, :left], 0.0)
        set_scaled(tile[i, left:], 1.0, row[start + offset + left : start + offset + right])
        fill(tile[i, right:], 0.0)
        fill(row[start - _MARGIN : start], 0.0)
        fill(row[stop : stop + _MARGIN], 0.0)
        end = _MARGIN + stop - start + len(family) - 1
        _convolve_into(following[_MARGIN:end], row[start - _MARGIN : stop + _MARGIN], taps)
        start, stop = trimmed(following, _MARGIN, end, tail)
        row, following = following, row
        row_first += family_first + start - _MARGIN
