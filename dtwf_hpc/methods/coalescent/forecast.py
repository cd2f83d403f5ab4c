"""The time and the memory that this method will take, before any work is done."""

import math

from dtwf_hpc.methods.coalescent import costs as coalescent_costs
from dtwf_hpc.numerics.forecast import FLOAT_BYTES, Forecast


def forecast_coalescent(n: int, max_count: int) -> Forecast:
    counts = min(max_count, n // 2)
    shared = (1, coalescent_costs.coalescent_counts(counts, n), counts)
    return Forecast(
        0.01,
        (shared,),
        rank_bytes=4 * FLOAT_BYTES * max_count,
        checkpoint_bytes=FLOAT_BYTES * max_count,
    )


def forecast_coalescent_lineages(n: int, records: int, distributions: bool) -> Forecast:
    shared = (1, records * 3e-7 + n * 1e-7, records)
    thinning = distributions * n * math.sqrt(n) * 3e-9
    return Forecast(
        0.01 + thinning, (shared,), 0, 8 * FLOAT_BYTES * records, 0, 2 * FLOAT_BYTES * records
    )
