"""Share rows out by work."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from dtwf_hpc.arrays import Floats
from dtwf_hpc.numerics.steps import RowStep, SoloStep

# The least work that repays an exchange. Tests set it to 0, to spread even the smallest states.
_GRAIN_SECONDS = 5e-4
_WORK_SAMPLES = 128


def grain_seconds() -> float:
    return float(os.environ.get("DTWF_HPC_GRAIN", _GRAIN_SECONDS))


def useful_parts(seconds: float, most_blocks: float, workers: int) -> int:
    """How many of the workers a step can keep busy."""
    if not (grain := grain_seconds()):
        return workers
    return max(int(min(workers, seconds / grain, most_blocks)), 1)


def split(rows: range, parts: int, work: Callable[[Floats], Floats] | None = None) -> list[range]:
    """Consecutive blocks of about equal work. With more parts than rows, some are empty.

    >>> split(range(10), 3)
    [range(0, 3), range(3, 7), range(7, 10)]
    """
    if parts == 1:
        return [rows]
    shares = np.arange(parts + 1) / parts
    if work is None or not rows:
        bounds = rows.start + shares * len(rows)
    else:
        edges = np.linspace(rows.start, rows.stop, max(_WORK_SAMPLES, 4 * parts) + 1)
        done = np.concatenate(([0], np.cumsum(work((edges[:-1] + edges[1:]) / 2))))
        bounds = np.interp(shares * done[-1], done, edges)
    return [range(start, stop) for start, stop in pairwise(np.rint(bounds).astype(int).tolist())]


def owners_of(step: RowStep, ranks: int) -> list[range]:
    """The rows of the first few ranks. The other ranks sit this step out."""
    parts = useful_parts(step.seconds, step.rows / step.smallest_block, ranks)
    return split(range(step.rows), parts if step.divisible else 1, step.work)


@dataclass(frozen=True)
class Layout:
    """Who computes which rows of a step, and from which rows of the state.

    Rank 0 decides for all. Unlike processors could round a boundary differently.
    """

    seconds: float
    owners: list[range]
    sources: list[range]

    @classmethod
    def of(cls, step: RowStep | SoloStep, ranks: int) -> "Layout":
        if not isinstance(step, RowStep):
            return cls(step.seconds, [], [])
        owners = owners_of(step, ranks)
        return cls(step.seconds, owners, [step.needs(rows) if rows else rows for rows in owners])
