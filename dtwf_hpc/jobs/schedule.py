"""Decide which tasks use all the ranks, and which rank takes each of the others."""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass

# A task that all the ranks speed up by less than this is not worth making them wait for.
_LEAST_SPEEDUP = 1.2
# Queues this close to equal are left as they are: forecasts are no better.
_EVEN_ENOUGH = 1.1


@dataclass(frozen=True)
class Cost:
    """A task's forecast seconds on one rank and on all, and whether one rank can hold it."""

    alone: float
    together: float
    fits_alone: bool = True


@dataclass(frozen=True)
class Schedule:
    """Indices of tasks. Each rank works through its queue, and then all do the shared tasks."""

    queues: list[list[int]]
    shared: list[int]
    seconds: float


def schedule(costs: Sequence[Cost], ranks: int) -> Schedule:
    """Share the longest tasks, as many as brings the end of the job closer.

    >>> schedule([Cost(100, 50), Cost(2, 2), Cost(1, 1), Cost(1, 1)], ranks=2)
    Schedule(queues=[[1], [2, 3]], shared=[0], seconds=52.0)
    """
    longest_first = sorted(range(len(costs)), key=lambda task: -costs[task].alone)
    shared = [task for task in longest_first if not costs[task].fits_alone]
    queued = [task for task in longest_first if costs[task].fits_alone]
    divisible = [t for t in queued if costs[t].alone > _LEAST_SPEEDUP * costs[t].together]
    best = latest = _deal(costs, queued, shared, ranks)
    for task in divisible:
        work = [sum(costs[each].alone for each in queue) for queue in latest.queues]
        if max(work) <= _EVEN_ENOUGH * sum(work) / ranks:
            break
        queued.remove(task)
        shared.append(task)
        latest = _deal(costs, queued, shared, ranks)
        best = min(best, latest, key=lambda each: each.seconds)
    return best


def _deal(costs: Sequence[Cost], queued: list[int], shared: list[int], ranks: int) -> Schedule:
    """Each task goes to the rank with the least work so far. Ranks left idle have no queue."""
    loads = [(0.0, rank) for rank in range(max(min(ranks, len(queued)), 1))]
    queues: list[list[int]] = [[] for _ in loads]
    for task in queued:
        load, rank = loads[0]
        queues[rank].append(task)
        heapq.heapreplace(loads, (load + costs[task].alone, rank))
    seconds = max(loads)[0] + sum(costs[task].together for task in shared)
    return Schedule([sorted(queue) for queue in queues], sorted(shared), seconds)
