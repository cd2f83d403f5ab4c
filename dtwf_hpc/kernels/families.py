"""q(a | j): the chance that j zero-truncated Poisson family sizes add up to a.

Rows come from convolution alone. The two-term Stirling recurrence looks cheaper, but it builds
each value from far tails, and is silently wrong once those are cut.
"""

import numpy as np

from dtwf_hpc.kernels.compiler import ZERO, Floats, kernel, vector_subroutine
from dtwf_hpc.kernels.vectors import fill, set_scaled, total, trimmed

_TAPS_PER_PASS = 8
# Outputs that stay in the first-level cache while all taps pass over them.
_CHUNK = 1024


@vector_subroutine
def _add_eight_taps(out: Floats, taps: Floats, values: Floats) -> None:
    t0, t1, t2, t3 = taps[0], taps[1], taps[2], taps[3]
    t4, t5, t6, t7 = taps[4], taps[5], taps[6], taps[7]
    for i in range(len(out)):
        near = t0 * values[i + 7] + t1 * values[i + 6] + t2 * values[i + 5] + t3 * values[i + 4]
        far = t4 * values[i + 3] + t5 * values[i + 2] + t6 * values[i + 1] + t7 * values[i]
        out[i] += near + far


@kernel("(f8[::1], f8[::1], f8)")
def convolve(values: Floats, taps: Floats, tail: float) -> tuple[int, Floats]:
    """The distribution of a sum, cut at ``tail`` and renormalised, and where it starts."""
    margin = _TAPS_PER_PASS - 1
    padded = np.empty(len(values) + 2 * margin)
    fill(padded[:margin], 0.0)
    set_scaled(padded[margin:], 1.0, values)
    fill(padded[margin + len(values) :], 0.0)
    padded_taps = np.empty(len(taps) + margin)
    fill(padded_taps, 0.0)
    set_scaled(padded_taps, 1.0, taps)
    out = np.empty(len(values) + len(taps) - 1)
    for chunk in range(0, len(out), _CHUNK):
        chunk_stop = min(chunk + _CHUNK, len(out))
        fill(out[chunk:chunk_stop], 0.0)
        for tap in range(0, len(taps), _TAPS_PER_PASS):
            start, stop = max(chunk, tap), min(chunk_stop, tap + len(values) + margin)
            if start < stop:
                _add_eight_taps(out[start:stop], padded_taps[tap:], padded[start - tap :])
    start, stop = trimmed(out, ZERO, len(out), tail)
    kept = out[start:stop]
    factor = 1 / total(kept)
    for i in range(len(kept)):
        kept[i] *= factor
    return start, kept


@kernel("(f8[::1], i8, f8[::1], i8, f8, i8, f8[:, ::1])")
def fill_tile(
    row: Floats,
    row_first: int,
    family: Floats,
    family_first: int,
    tail: float,
    first_column: int,
    tile: Floats,
) -> None:
    """Write q(. | j), q(. | j + 1), ... from q(. | j) = ``row``, over the tile's columns."""
    width = tile.shape[1]
    for i in range(len(tile)):
        if i:
            shift, row = convolve(row, family, tail)
            row_first += family_first + shift
        start = min(max(row_first - first_column, 0), width)
        stop = max(min(row_first + len(row) - first_column, width), start)
        fill(tile[i, :start], 0.0)
        if start < stop:
            skipped = first_column + start - row_first
            set_scaled(tile[i, start:], 1.0, row[skipped : skipped + stop - start])
        fill(tile[i, stop:], 0.0)
