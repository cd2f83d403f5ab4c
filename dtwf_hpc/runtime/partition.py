"""Share rows out by work."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from dtwf_hpc.arrays import Floats
from dtwf_hpc.numerics.steps import MOST_ROUNDS, ROUND_VALUES, RowStep, SoloStep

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


def useful_ranks(step: RowStep, ranks: int) -> int:
    most = min(step.rows / step.smallest_block, step.most_ranks)
    return useful_parts(step.seconds, most, ranks) if step.divisible else 1


def owners_of(step: RowStep, ranks: int) -> list[range]:
    """The rows of the first few ranks. The other ranks sit this step out."""
    return split(range(step.rows), useful_ranks(step, ranks), step.work)


def rounds_of(step: RowStep, share: float) -> int:
    """How many exchanges a step takes, where each rank needs ``share`` values of the state."""
    if not (step.by_columns and step.divisible):
        return 1
    return min(max(math.ceil(share / ROUND_VALUES), 1), MOST_ROUNDS)


@dataclass(frozen=True)
class Exchange:
    """The rows that each rank computes after one exchange, and what they need of the state."""

    rows: list[range]
    sources: list[range]

    @classmethod
    def of(cls, step: RowStep, rows: list[range]) -> "Exchange":
        return cls(rows, [step.needs(mine) if mine else mine for mine in rows])


@dataclass(frozen=True)
class Layout:
    """Who computes which rows of a step, and in which rounds.

    Rank 0 decides for all. Unlike processors could round a boundary differently.
    """

    seconds: float
    owners: list[range]
    rounds: list[Exchange]

    @classmethod
    def of(cls, step: RowStep | SoloStep, ranks: int, state_values: int) -> "Layout":
        if not isinstance(step, RowStep):
            return cls(step.seconds, [], [])
        owners = owners_of(step, ranks)
        count = rounds_of(step, state_values / len(owners)) if ranks > 1 else 1
        rounds = zip(*(split(rows, count) for rows in owners), strict=True)
        return cls(step.seconds, owners, [Exchange.of(step, list(rows)) for rows in rounds])
