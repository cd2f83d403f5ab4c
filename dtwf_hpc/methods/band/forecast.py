"""The time and the memory that this method will take, before any work is done."""

import math

import numpy as np

from dtwf_hpc.demography.generations import GenerationSizes
from dtwf_hpc.methods.ancestry import costs as ancestry_costs
from dtwf_hpc.methods.ancestry.costs import TILE_ROWS
from dtwf_hpc.methods.ancestry.forecast import Stretch, forecast_forward, stretches_of
from dtwf_hpc.methods.ancestry.losses import deepest_loss, smallest_sparse_size
from dtwf_hpc.methods.band import costs as band_costs
from dtwf_hpc.methods.band.costs import SLAB_ROWS
from dtwf_hpc.methods.band.level import worth_a_chain
from dtwf_hpc.methods.coalescent.forecast import forecast_coalescent
from dtwf_hpc.numerics import costs
from dtwf_hpc.numerics.forecast import FLOAT_BYTES, Forecast, costed_runs, stored_chain_bytes
from dtwf_hpc.numerics.tails import tail_for


def _level_forecast(
    population: GenerationSizes, runs: list[tuple[int, int, int, float]], at: Stretch, endless: bool
) -> Forecast:
    """The generations older than a handover ``at``."""
    lineages, tail = max(at.most, 2), tail_for(population)
    depth = deepest_loss(lineages, int(population.size[-1]), tail)
    seconds = endless * (
        band_costs.level_chain(lineages, depth) + costs.chain_fixed_point(lineages, 2 * depth)
    )
    peak = stored_chain_bytes(lineages, 7 * depth, 0)
    for first, length, size, weight in runs:
        if (length := min(length, first + length - 1 - at.start)) > 0:
            depth = deepest_loss(lineages, size, tail)
            if worth_a_chain(lineages, depth, length):
                run = band_costs.level_chain(lineages, depth) + costs.chain_run(
                    lineages, 2 * depth + 1, length
                )
            else:
                run = length * band_costs.level_generation(lineages, depth)
            seconds += weight * run
            peak = max(peak, stored_chain_bytes(lineages, 7 * depth, length))
    return Forecast(seconds, rank_bytes=peak)


def _band_generations(children: Stretch, parents: Stretch, max_count: int) -> Forecast:
    """The generations of the ``children``'s stretch, each stepped as a whole window."""
    rows, parent_rows = (min(max_count, max(part.most - 1, 1)) for part in (children, parents))
    rate = max(children.mean, 2) / children.size
    each = band_costs.band_generation(rows, children.most, children.window, parents.window, rate)
    state, parent_state = (
        FLOAT_BYTES * rows * children.window,
        FLOAT_BYTES * parent_rows * parents.window,
    )
    mean_family = rate / -math.expm1(-rate)
    width = float(ancestry_costs.family_width(rows / mean_family, rate))
    slab = min(rows, SLAB_ROWS)
    scratch = (2 * slab + TILE_ROWS) * (parents.window + slab + width / mean_family)
    scratch += 2 * TILE_ROWS * ancestry_costs.family_width(children.mean / mean_family, rate).item()
    halo = min(parent_rows, 3 * width / mean_family) * parents.window
    return Forecast(
        shared=((children.length, each, rows / SLAB_ROWS),),
        spread_bytes=state + parent_state,
        rank_bytes=FLOAT_BYTES * (halo + 3 * rows),
        worker_bytes=FLOAT_BYTES * scratch,
        checkpoint_bytes=max(state, parent_state),
    )


def forecast_band(
    population: GenerationSizes, n: int, max_count: int, switch: int | None
) -> tuple[Forecast, int]:
    """The forecast at the cheapest handover, and that handover."""
    runs = costed_runs(population, switch or population.endless_from - 1)
    smallest_from = np.minimum.accumulate(population.size[::-1])[::-1]
    stretches = stretches_of(population, n, switch or population.endless_from + population.largest)
    recent = Forecast()
    options: list[tuple[float, int, Forecast]] = []
    for part, older in zip(stretches, [*stretches[1:], stretches[-1]], strict=True):
        if options and recent.seconds > min(options)[0]:
            break
        ancient = None
        if part.start == switch:
            ancient = Forecast()
        elif smallest_from[population.run_of(part.start + 1)] >= smallest_sparse_size(part.most):
            ancient = _level_forecast(population, runs, part, endless=switch is None)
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
    return best + forecast_forward(population, n, last, handover, totals=totals), handover
