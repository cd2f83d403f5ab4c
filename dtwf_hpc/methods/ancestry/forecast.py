"""The time and the memory that this method will take, before any work is done."""

import math
from dataclasses import dataclass

import numpy as np

from dtwf_hpc.demography.generations import GenerationSizes
from dtwf_hpc.methods.ancestry import costs as ancestry_costs
from dtwf_hpc.methods.ancestry.forward import FEWEST_SHARED_COUNTS, SHORTEST_LEAP
from dtwf_hpc.methods.ancestry.losses import FEW_LINEAGES, deepest_loss, smallest_sparse_size
from dtwf_hpc.numerics.forecast import FLOAT_BYTES, Forecast
from dtwf_hpc.numerics.tails import tail_for


@dataclass(frozen=True)
class Stretch:
    """Generations that are costed alike, as their first one.

    Attributes:
        start, length: The first generation, and how many there are.
        size, varying: Their parents' number, and whether it changes in most generations.
        mean, most, window: The lineages' mean, their largest number, and how many values it takes.
    """

    start: int
    length: int
    size: int
    varying: bool
    mean: float
    most: int
    window: int


def stretches_of(population: GenerationSizes, n: int, last: int) -> list[Stretch]:
    """Up to generation ``last``, from the coalescent's large-sample mean and variance."""
    grid = np.geomspace(1, last + 1, 2 + int(6 * math.log(last + 1))).astype(np.int64) - 1
    grid = np.unique(np.append(grid, last))
    means = 1 / (1 - (1 - 1 / n) * np.exp(-population.drift(grid) / 2))
    margins = np.sqrt(
        -2 * math.log(tail_for(population)) * means / 3 * np.abs(1 - (means / n) ** 3)
    )
    most = np.minimum(means + margins + 5, n).astype(int)
    windows = most + 1 - np.clip(means - margins, 1, most).astype(int)
    return [
        Stretch(
            int(start),
            int(stop - start),
            population.size_at(start + 1),
            population.run_of(stop) - population.run_of(start + 1) > (stop - start) / 8,
            float(means[i]),
            int(most[i]),
            int(windows[i]) if start else 1,
        )
        for i, (start, stop) in enumerate(zip(grid, [*grid[1:], last], strict=True))
    ]


def forecast_forward(
    population: GenerationSizes, n: int, last: int, records: int, *, totals: bool, max_k: int = 0
) -> Forecast:
    """The forward pass as far as generation ``last``, and then perhaps on to its totals."""
    swept = max(last, population.endless_from * totals)
    crowded_until = (population.endless_from + math.isqrt(population.size[-1] // 2)) * totals
    solo, shared, tail, table_bytes = records * ancestry_costs.RECORD, [], tail_for(population), 0.0
    for part in stretches_of(population, n, max(swept, crowded_until)):
        if part.size < smallest_sparse_size(part.most):
            rate = part.mean / part.size
            parents = -part.size * math.expm1(-rate)
            rows = min(part.window + 19 * math.sqrt(parents * min(rate, 0.3) / 2) + 60, part.size)
            each = ancestry_costs.crowded_generation(rows, parents, rate)
            shared.append((part.length, each, rows / FEWEST_SHARED_COUNTS))
            table_bytes = max(table_bytes, FLOAT_BYTES * part.window * 2 * max_k)
            solo += part.length * ancestry_costs.tally_table(
                part.window, part.mean * rate / 2, max_k
            )
            continue
        depth = deepest_loss(part.most, part.size, tail)
        table_bytes = max(table_bytes, FLOAT_BYTES * part.most * (2 * depth + 2 * max_k + 10))
        leaps = part.most <= FEW_LINEAGES and not part.varying and part.length > SHORTEST_LEAP
        if not leaps and part.start < swept:
            solo += part.length * ancestry_costs.sparse_generation(
                part.window, depth, max_k, varying=part.varying
            )
    kept, window = FLOAT_BYTES * records * (6 + 2 * max_k), FLOAT_BYTES * 19 * math.sqrt(n)
    # A thread keeps up to 128 rows of q.
    return Forecast(solo, tuple(shared), 0, table_bytes + 3 * kept, 128 * window, kept + window)
