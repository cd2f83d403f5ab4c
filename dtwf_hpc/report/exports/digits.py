"""Numbers as the shortest text that reads back to the same bits."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Numbers that are text at one time: bounds the memory that a long spectrum takes.
BATCH = 1 << 16


def numerals(values: NDArray[Any], missing: str) -> list[str]:
    """``missing`` stands for what is not finite.

    >>> numerals(np.array([0.1, 1 / 3, np.nan]), "null")
    ['0.1', '0.3333333333333333', 'null']
    """
    texts = list(map(repr, values.tolist()))
    for index in np.flatnonzero(~np.isfinite(values)):
        texts[index] = missing
    return texts


def joined(values: NDArray[Any], separator: str, missing: str) -> Iterator[str]:
    """The pieces of one line."""
    for start in range(0, len(values), BATCH):
        if start:
            yield separator
        yield separator.join(numerals(values[start : start + BATCH], missing))
