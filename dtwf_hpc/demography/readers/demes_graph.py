"""The history of one deme of a Demes graph: its line of ancestors, and any gene flow into it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple, cast, get_args

from dtwf_hpc.demography.graph import Deme, DemeGraph, gene_flow_refusal
from dtwf_hpc.demography.history import Demography, Epoch, Shape
from dtwf_hpc.demography.readers.demes_flow import entry_times, events_of, migrations_of
from dtwf_hpc.demography.readers.epochs import join_equal_epochs, snap_to_whole
from dtwf_hpc.demography.readers.options import ReadingOptions, ploidy_note
from dtwf_hpc.errors import InputError, did_you_mean
from dtwf_hpc.text.messages import excerpt, listing, located

if TYPE_CHECKING:
    import demes

_DIPLOID = 2


class _Stay(NamedTuple):
    """The line is in ``deme`` from ``recent_time``, in the graph's units, back to its start."""

    deme: demes.Deme
    recent_time: float


class _Clock(NamedTuple):
    sampling_time: float
    generation_time: float

    def generations_ago(self, time: float) -> float:
        elapsed = (time - self.sampling_time) / self.generation_time
        return snap_to_whole(elapsed, scale=time / self.generation_time)


def read_graph(
    graph: demes.Graph, name: str, options: ReadingOptions, sampling_time: float = 0
) -> Demography:
    """The history of ``options.deme``, sampled at ``sampling_time`` or, if older, at its end.

    Gene flow into its line is refused, unless the options drop it, or keep it in a `DemeGraph`.
    """
    sampled = choose_deme(graph, options.deme)
    clock = _Clock(max(sampling_time, sampled.end_time), graph.generation_time or 1)
    line = _line_of_descent(graph, sampled, clock.sampling_time)
    ploidy = int(options.ploidy or _DIPLOID)
    epochs = join_equal_epochs(epoch for stay in line for epoch in _epochs(stay, clock, ploidy))
    admixtures = _admixtures(line)
    gene_flow = listing(admixtures + _gene_flow_into(line, graph), most=4)
    notes = [ploidy_note(ploidy), *_time_notes(graph, clock)]
    if not gene_flow:
        return Demography(epochs, name, (_line_note(line), *notes))
    if options.ignore_gene_flow and admixtures:
        raise InputError(
            f"Deme {admixtures[0]}, so there is no single line to follow, even with "
            "--ignore-gene-flow. Choose another --deme, or give it one ancestor."
        )
    if options.ignore_gene_flow:
        ignored = f"Gene flow was ignored: {gene_flow}."
        return Demography(epochs, name, (_line_note(line), *notes, ignored))
    if not options.keep_gene_flow:
        raise gene_flow_refusal(sampled.name, gene_flow, "This", bool(admixtures))

    entries = entry_times(graph, sampled.name, clock.sampling_time)
    reached = tuple(
        Deme(deme, join_equal_epochs(_epochs(_Stay(graph[deme], time), clock, ploidy)))
        for deme, time in entries.items()
    )
    others = listing(list(entries)[1:], most=10)
    return DemeGraph(
        epochs,
        name,
        (f"Deme {sampled.name} was sampled. Its lineages can reach {others}.", *notes),
        demes=reached,
        migrations=migrations_of(graph, entries, clock.generations_ago),
        events=events_of(graph, entries, clock.generations_ago),
        gene_flow=gene_flow,
        is_admixed=bool(admixtures),
        graph=graph,
        ploidy=ploidy,
        sampling_time=clock.sampling_time,
    )


def _time_notes(graph: demes.Graph, clock: _Clock) -> Iterator[str]:
    units = excerpt(graph.time_units)
    if clock.sampling_time > 0:
        yield f"Generation 0 is the sampling time, {clock.sampling_time:,.10g} {units} ago."
    if units != "generations":
        yield f"Times were converted at {clock.generation_time:,.10g} {units} a generation."


def choose_deme(graph: demes.Graph, name: str | None) -> demes.Deme:
    """The named deme, or the only one."""
    names = [deme.name for deme in graph.demes]
    if name is None and len(names) == 1:
        return graph.demes[0]
    if name is not None and name in names:
        return graph[name]
    if name is None:
        problem = f"The model has {len(names):,} demes."
    else:
        problem = f"The model has no deme '{excerpt(name)}'.{did_you_mean(name, names)}"
    raise InputError(f"{problem} Choose with --deme from: {listing(names, most=30)}.")


def _line_of_descent(graph: demes.Graph, deme: demes.Deme, time: float) -> list[_Stay]:
    """The deme and its ancestors. An admixture is followed into its largest source."""
    line = [_Stay(deme, time)]
    while deme.ancestors:
        ancestor = deme.ancestors[deme.proportions.index(max(deme.proportions))]
        line.append(_Stay(graph[ancestor], deme.start_time))
        deme = line[-1].deme
    return line


def _admixtures(line: list[_Stay]) -> list[str]:
    found = []
    for deme, _ in line:
        shares = zip(deme.ancestors, deme.proportions, strict=True)
        if len(sources := [ancestor for ancestor, share in shares if share > 0]) > 1:
            found.append(f"{excerpt(deme.name)} is an admixture of {listing(sources, most=4)}")
    return found


def _epochs(stay: _Stay, clock: _Clock, ploidy: int) -> Iterator[Epoch]:
    for number, epoch in reversed(list(enumerate(stay.deme.epochs, start=1))):
        if epoch.start_time <= stay.recent_time:
            continue
        with located(f"Deme {excerpt(stay.deme.name)}, epoch {number}"):
            _check_supported(epoch)
            end_time = max(epoch.end_time, stay.recent_time)
            recent_time = clock.generations_ago(end_time)
            ancient_time = clock.generations_ago(epoch.start_time)
            if recent_time == ancient_time < math.inf:
                continue
            is_constant = epoch.start_size == epoch.end_size
            yield Epoch(
                recent_time,
                ancient_time,
                snap_to_whole(ploidy * _size_at(epoch, end_time)),
                snap_to_whole(ploidy * float(epoch.start_size)),
                "constant" if is_constant else cast(Shape, epoch.size_function),
            )


def _check_supported(epoch: demes.Epoch) -> None:
    for name, rate in (("selfing_rate", epoch.selfing_rate), ("cloning_rate", epoch.cloning_rate)):
        if rate > 0:
            raise InputError(
                f"{name} is {rate:g}, but only random mating can be computed. "
                "Remove it, and give effective sizes."
            )
    if epoch.size_function not in get_args(Shape):
        raise InputError(
            f"The size_function is '{excerpt(epoch.size_function)}'. "
            "Use constant, exponential or linear."
        )


def _size_at(epoch: demes.Epoch, time: float) -> float:
    """Unlike ``Deme.size_at``, this neither overflows nor moves a time to the epoch's end."""
    start_size, end_size = float(epoch.start_size), float(epoch.end_size)
    if time == epoch.end_time or start_size == end_size:
        return end_size
    share: float = (time - epoch.end_time) / epoch.time_span
    if epoch.size_function == "linear":
        return end_size * (1 - share) + start_size * share
    return math.pow(end_size, 1 - share) * math.pow(start_size, share)


def _gene_flow_into(line: list[_Stay], graph: demes.Graph) -> list[str]:
    """Each migration and pulse that enters a deme while the line is in it, described once."""
    entered = {stay.deme.name: stay.recent_time for stay in line}
    migrations = [
        f"migration from {migration.source} into {migration.dest}"
        for migration in graph.migrations
        if migration.rate > 0 and migration.start_time > entered.get(migration.dest, math.inf)
    ]
    # A pulse at the very time of a split comes after it, and so misses the daughter deme.
    pulses = [
        f"a pulse from {source} into {pulse.dest} at time {pulse.time:,.10g}"
        for pulse in graph.pulses
        for source, share in zip(pulse.sources, pulse.proportions, strict=True)
        if share > 0 and pulse.time > entered.get(pulse.dest, math.inf)
    ]
    return list(dict.fromkeys(pulses + migrations))


def _line_note(line: list[_Stay]) -> str:
    sampled, *ancestors = (stay.deme.name for stay in line)
    if not ancestors:
        return f"Deme {sampled} was sampled."
    return f"Deme {sampled} was followed back through {listing(ancestors, most=10)}."
