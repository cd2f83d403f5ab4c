"""Time and memory before any work is done, from a rough model of the lineage count."""

import math
from dataclasses import dataclass, field

import numpy as np

from dtwf_hpc.demography.generations import Generations
from dtwf_hpc.theory import costs
from dtwf_hpc.theory.costs import SLAB_ROWS, TILE_ROWS
from dtwf_hpc.theory.diagonal import MOST_STORED_NODES, SHORTEST_STORED_RUN
from dtwf_hpc.theory.level import worth_a_chain
from dtwf_hpc.theory.lineages import FEWEST_SHARED_COUNTS, SHORTEST_LEAP
from dtwf_hpc.theory.losses import FEW_LINEAGES, deepest_loss, smallest_sparse_size
from dtwf_hpc.theory.nodes import node_estimate
from dtwf_hpc.theory.tails import tail_for

_FLOAT = 8
# Runs of equal size that are costed one by one. The others are sampled.
_COSTED_RUNS = 24


@dataclass(frozen=True)
class Forecast:
    """``shared`` lists the steps that ranks can share, as (how many, seconds each, most blocks)."""

    solo_seconds: float = 0.0
    shared: tuple[tuple[float, float, float], ...] = field(default=(), repr=False)
    spread_bytes: float = 0.0  # The peak of the memory that is divided among the ranks.
    rank_bytes: float = 0.0  # What a rank may need on top, however many there are.
    worker_bytes: float = 0.0  # The same, for each thread.
    checkpoint_bytes: float = 0.0

    @property
    def seconds(self) -> float:
        """On one core."""
        return self.solo_seconds + sum(count * each for count, each, _ in self.shared)

    def __add__(self, later: "Forecast") -> "Forecast":
        return Forecast(
            self.solo_seconds + later.solo_seconds,
            self.shared + later.shared,
            max(self.spread_bytes, later.spread_bytes),
            max(self.rank_bytes, later.rank_bytes),
            max(self.worker_bytes, later.worker_bytes),
            max(self.checkpoint_bytes, later.checkpoint_bytes),
        )


@dataclass(frozen=True)
class _Stretch:
    """Generations that are costed alike, as their first one."""

    start: int
    length: int
    size: int
    varying: bool
    mean: float
    most: int
    window: int


def _stretches(generations: Generations, n: int, last: int) -> list[_Stretch]:
    """Up to generation ``last``, from the coalescent's large-sample mean and variance."""
    grid = np.geomspace(1, last + 1, 2 + int(6 * math.log(last + 1))).astype(np.int64) - 1
    grid = np.unique(np.append(grid, last))
    means = 1 / (1 - (1 - 1 / n) * np.exp(-generations.drift(grid) / 2))
    margins = np.sqrt(
        -2 * math.log(tail_for(generations)) * means / 3 * np.abs(1 - (means / n) ** 3)
    )
    most = np.minimum(means + margins + 5, n).astype(int)
    windows = most + 1 - np.clip(means - margins, 1, most).astype(int)
    return [
        _Stretch(
            int(start),
            int(stop - start),
            generations.size_at(start + 1),
            generations.run_of(stop) - generations.run_of(start + 1) > (stop - start) / 8,
            float(means[i]),
            int(most[i]),
            int(windows[i]) if start else 1,
        )
        for i, (start, stop) in enumerate(zip(grid, [*grid[1:], last], strict=True))
    ]


def _runs(generations: Generations, last: int) -> list[tuple[int, int, int, float]]:
    """(first, length, size, how many it stands for) of the runs up to generation ``last``."""
    first = generations.first[: generations.run_of(last) + 1] if last else generations.first[:0]
    lengths = np.diff(first, append=last + 1)
    weights = dict.fromkeys(range(min(len(first), 2 * _COSTED_RUNS)), 1.0)
    if len(first) > 2 * _COSTED_RUNS:
        sampled = ((np.arange(_COSTED_RUNS) + 0.5) * len(first) / _COSTED_RUNS).astype(int)
        weights = dict.fromkeys(sampled.tolist(), len(first) / _COSTED_RUNS)
        longest = np.argpartition(lengths, -_COSTED_RUNS)[-_COSTED_RUNS:]
        weights |= {
            run: 1.0 for run in longest.tolist() if lengths[run] > 4 * lengths[sampled].min()
        }
    return [
        (int(first[run]), int(lengths[run]), int(generations.size[run]), weight)
        for run, weight in weights.items()
    ]


def _chain_bytes(states: float, band: float, generations: float) -> float:
    stepping = generations * costs.chain_generation(states, band)
    dense = 2.2 * states * states if costs.chain_squaring(states, generations) < stepping else 0
    return _FLOAT * (states * (band + 10) + dense)


def forecast_coalescent(n: int, max_count: int) -> Forecast:
    counts = min(max_count, n // 2)
    shared = (1, costs.coalescent_counts(counts, n), counts)
    return Forecast(
        0.01, (shared,), rank_bytes=4 * _FLOAT * max_count, checkpoint_bytes=_FLOAT * max_count
    )


def forecast_diagonal(generations: Generations, max_count: int, switch: int | None) -> Forecast:
    solo, shared = 0.0, [(1.0, costs.RESAMPLED_COUNT * max_count, float(max_count))]
    oldest = generations.size_at(switch or generations.endless_from)
    nodes = node_estimate(oldest, oldest)
    if switch is None:
        solo += nodes * costs.NODE_BAND * costs.MASS + costs.chain_fixed_point(
            nodes, costs.NODE_BAND
        )
        chain_bytes = _chain_bytes(nodes, costs.NODE_BAND, 0)
    else:
        shared.append((1, 0.01 + costs.coalescent_counts(nodes, oldest), nodes))
        chain_bytes = 0
    for _, length, size, weight in _runs(generations, switch or generations.endless_from):
        nodes = node_estimate(size, size)
        if length > SHORTEST_STORED_RUN + 1 and nodes <= MOST_STORED_NODES:
            band = min(costs.NODE_BAND, nodes)
            solo += weight * (nodes * band * costs.MASS + costs.chain_run(nodes, band, length))
            chain_bytes = max(chain_bytes, _chain_bytes(nodes, band, length))
            length = 2
        shared.append((weight * length, costs.STEP + costs.RESAMPLED_NODE * nodes, nodes))
    state = _FLOAT * node_estimate(generations.largest, generations.largest)
    rank_bytes = max(chain_bytes, 4 * _FLOAT * max_count) + 16 * state
    return Forecast(solo, tuple(shared), 2 * state, rank_bytes, checkpoint_bytes=state)


def forecast_forward(
    generations: Generations, n: int, last: int, records: int, *, totals: bool, max_k: int = 0
) -> Forecast:
    """The forward pass as far as generation ``last``, and then perhaps on to its totals."""
    swept = max(last, generations.endless_from * totals)
    crowded_until = (generations.endless_from + math.isqrt(generations.size[-1] // 2)) * totals
    solo, shared, tail, table_bytes = records * costs.RECORD, [], tail_for(generations), 0.0
    for part in _stretches(generations, n, max(swept, crowded_until)):
        if part.size < smallest_sparse_size(part.most):
            rate = part.mean / part.size
            parents = -part.size * math.expm1(-rate)
            rows = min(part.window + 19 * math.sqrt(parents * min(rate, 0.3) / 2) + 60, part.size)
            each = costs.crowded_generation(rows, parents, rate)
            shared.append((part.length, each, rows / FEWEST_SHARED_COUNTS))
            table_bytes = max(table_bytes, _FLOAT * part.window * 2 * max_k)
            if max_k:
                solo += part.length * part.window * costs.merger_tally(part.mean * rate / 2)
            continue
        depth = deepest_loss(part.most, part.size, tail)
        table_bytes = max(table_bytes, _FLOAT * part.most * (2 * depth + 2 * max_k + 10))
        leaps = part.most <= FEW_LINEAGES and not part.varying and part.length > SHORTEST_LEAP
        if not leaps and part.start < swept:
            solo += part.length * costs.sparse_generation(
                part.window, depth, varying=part.varying, mergers=max_k > 0
            )
    kept, window = _FLOAT * records * (6 + 2 * max_k), _FLOAT * 19 * math.sqrt(n)
    # A thread keeps up to 128 rows of q.
    return Forecast(solo, tuple(shared), 0, table_bytes + 3 * kept, 128 * window, kept + window)


def forecast_coalescent_lineages(n: int, records: int, distributions: bool) -> Forecast:
    shared = (1, records * 3e-7 + n * 1e-7, records)
    thinning = distributions * n * math.sqrt(n) * 3e-9
    return Forecast(0.01 + thinning, (shared,), 0, 8 * _FLOAT * records, 0, 2 * _FLOAT * records)


def _level_forecast(
    generations: Generations, runs: list[tuple[int, int, int, float]], at: _Stretch, endless: bool
) -> Forecast:
    """The generations older than a handover ``at``."""
    lineages, tail = max(at.most, 2), tail_for(generations)
    depth = deepest_loss(lineages, int(generations.size[-1]), tail)
    seconds = endless * (
        costs.level_chain(lineages, depth) + costs.chain_fixed_point(lineages, 2 * depth)
    )
    peak = _chain_bytes(lineages, 7 * depth, 0)
    for first, length, size, weight in runs:
        if (length := min(length, first + length - 1 - at.start)) > 0:
            depth = deepest_loss(lineages, size, tail)
            if worth_a_chain(lineages, depth, length):
                run = costs.level_chain(lineages, depth) + costs.chain_run(
                    lineages, 2 * depth + 1, length
                )
            else:
                run = length * costs.level_generation(lineages, depth)
            seconds += weight * run
            peak = max(peak, _chain_bytes(lineages, 7 * depth, length))
    return Forecast(seconds, rank_bytes=peak)


def _band_generations(children: _Stretch, parents: _Stretch, max_count: int) -> Forecast:
    rows, parent_rows = (min(max_count, max(part.most - 1, 1)) for part in (children, parents))
    rate = max(children.mean, 2) / children.size
    each = costs.band_generation(rows, children.most, children.window, parents.window, rate)
    state, parent_state = _FLOAT * rows * children.window, _FLOAT * parent_rows * parents.window
    mean_family = rate / -math.expm1(-rate)
    width = float(costs.family_width(rows / mean_family, rate))
    slab = min(rows, SLAB_ROWS)
    scratch = (2 * slab + TILE_ROWS) * (parents.window + slab + width / mean_family)
    scratch += 2 * TILE_ROWS * costs.family_width(children.mean / mean_family, rate).item()
    halo = min(parent_rows, 3 * width / mean_family) * parents.window
    return Forecast(
        shared=((children.length, each, rows / SLAB_ROWS),),
        spread_bytes=state + parent_state,
        rank_bytes=_FLOAT * (halo + 3 * rows),
        worker_bytes=_FLOAT * scratch,
        checkpoint_bytes=max(state, parent_state),
    )


def forecast_band(
    generations: Generations, n: int, max_count: int, switch: int | None
) -> tuple[Forecast, int]:
    """The forecast at the cheapest handover, and that handover."""
    runs = _runs(generations, switch or generations.endless_from - 1)
    smallest_from = np.minimum.accumulate(generations.size[::-1])[::-1]
    stretches = _stretches(generations, n, switch or generations.endless_from + generations.largest)
    recent = Forecast()
    options: list[tuple[float, int, Forecast]] = []
    for part, older in zip(stretches, [*stretches[1:], stretches[-1]], strict=True):
        if options and recent.seconds > min(options)[0]:
            break
        ancient = None
        if part.start == switch:
            ancient = Forecast()
        elif smallest_from[generations.run_of(part.start + 1)] >= smallest_sparse_size(part.most):
            ancient = _level_forecast(generations, runs, part, endless=switch is None)
        if ancient is not None:
            if switch is not None:
                ancient += forecast_coalescent(
                    max(part.most, 2), min(part.most, max_count + part.window)
                )
            options.append((recent.seconds + ancient.seconds, part.start, recent + ancient))
        recent += _band_generations(part, older, max_count)
    _, handover, best = min(options)
    # Only leading entries need the forward pass to go on, for the total branch length.
    leading = max_count < n - 1
    last, totals = switch if switch and leading else handover, leading and switch is None
    return best + forecast_forward(generations, n, last, handover, totals=totals), handover
