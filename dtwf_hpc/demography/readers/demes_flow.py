"""The part of a Demes graph that one sample's lineages can reach, and the ways that they take."""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from dtwf_hpc.demography.graph import Event, Migration
from dtwf_hpc.demography.limits import MAX_GENERATIONS
from dtwf_hpc.errors import InputError

if TYPE_CHECKING:
    import demes


def entry_times(graph: demes.Graph, sampled: str, sampling_time: float) -> dict[str, float]:
    """The most recent time, in the graph's units, at which a lineage can be in each deme.

    Demes that no lineage reaches are left out. The sampled one comes first, and the others follow
    by time and name, so that the order in which a file lists them doesn't matter.
    """
    migrations, pulses = defaultdict(list), defaultdict(list)
    for migration in graph.migrations:
        migrations[migration.dest].append(migration)
    for pulse in _older_pulses(graph, sampling_time):
        pulses[pulse.dest].append(pulse)
    entries: dict[str, float] = {}
    queue = [(sampling_time, sampled)]
    while queue:
        time, name = heapq.heappop(queue)
        if name in entries:
            continue
        entries[name], deme = time, graph[name]
        for ancestor in _positive(deme.ancestors, deme.proportions):
            heapq.heappush(queue, (deme.start_time, ancestor))
        for migration in migrations[name]:
            if migration.rate > 0 and migration.start_time > time:
                heapq.heappush(queue, (max(time, migration.end_time), migration.source))
        for pulse in pulses[name]:
            if pulse.time >= time:
                for source in _positive(pulse.sources, pulse.proportions):
                    heapq.heappush(queue, (pulse.time, source))
    return entries


def migrations_of(
    graph: demes.Graph, entries: dict[str, float], generations_ago: Callable[[float], float]
) -> tuple[Migration, ...]:
    """The migrations into each deme after a lineage can be there."""
    place = {name: number for number, name in enumerate(entries)}
    return tuple(
        Migration(
            place[one.source],
            place[one.dest],
            float(one.rate),
            _within_limit(max(generations_ago(one.end_time), 0)),
            _within_limit(generations_ago(one.start_time)),
        )
        for one in graph.migrations
        if one.rate > 0 and one.start_time > entries.get(one.dest, math.inf)
    )


def events_of(
    graph: demes.Graph, entries: dict[str, float], generations_ago: Callable[[float], float]
) -> tuple[Event, ...]:
    """Pulses and the starts of demes, from the recent to the old.

    Forward in time, a deme starts and then takes the pulses of that time in the file's order.
    Lineages meet them the other way round.
    """
    place = {name: number for number, name in enumerate(entries)}

    def event(time: float, dest: str, shares: dict[str, float]) -> Event:
        total = math.fsum(shares.values())  # Demes lets proportions miss 1 by 1e-9.
        return Event(
            _within_limit(generations_ago(time)),
            place[dest],
            tuple(place[source] for source in shares),
            tuple(share / total for share in shares.values()),
        )

    events = []
    for pulse in reversed(_older_pulses(graph, min(entries.values()))):
        if pulse.time >= entries.get(pulse.dest, math.inf):
            shares = [*pulse.proportions, 1 - math.fsum(pulse.proportions)]
            sources = _positive([*pulse.sources, pulse.dest], shares)
            events.append(event(pulse.time, pulse.dest, sources))
    for name in entries:
        if (deme := graph[name]).ancestors:
            events.append(event(deme.start_time, name, _positive(deme.ancestors, deme.proportions)))
    return tuple(sorted(events, key=lambda one: one.time))


def _older_pulses(graph: demes.Graph, sampling_time: float) -> list[demes.Pulse]:
    """A pulse at the very time of sampling comes after the sample is taken."""
    return [pulse for pulse in graph.pulses if pulse.time > sampling_time]


def _positive(names: Iterable[str], shares: Iterable[float]) -> dict[str, float]:
    return {name: share for name, share in zip(names, shares, strict=True) if share > 0}


def _within_limit(time: float) -> float:
    if MAX_GENERATIONS < time < math.inf:
        raise InputError(
            f"Gene flow changes {time:,.10g} generations ago, which passes the limit of "
            f"{MAX_GENERATIONS:,} generations. Check the time units."
        )
    return time
