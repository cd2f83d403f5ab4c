"""From the settings of ``sites`` to its table. A *point* of the table is one s with one u."""

from typing import Any

import numpy as np

from dtwf_hpc.api.plan import Plan
from dtwf_hpc.arrays import Floats
from dtwf_hpc.commands.sites.settings import SitesRequest
from dtwf_hpc.demography.generations import GenerationSizes
from dtwf_hpc.methods.diagonal.forces import Forces
from dtwf_hpc.methods.diagonal.forecast import forecast_diagonal
from dtwf_hpc.methods.diagonal.in_memory import site_chances
from dtwf_hpc.methods.diagonal.site import site_sweep
from dtwf_hpc.numerics.forecast import FLOAT_BYTES, Forecast
from dtwf_hpc.numerics.steps import Memo, StopCheck, Sweep, all_parts

# A stop loses the points that are under way. So longer ones than this are taken in turn, with
# their rows shared out and checkpoints within them.
LONGEST_PART_SECONDS = 120.0


def plan_sites(request: SitesRequest) -> Plan:
    (n,), max_count = request.sample_sizes, request.max_count
    population = GenerationSizes.of(request.demography)
    points = [
        Forces(s, request.dominance, u, request.back_mutation_rate)
        for s in request.selections
        for u in request.mutation_rates
    ]
    forecasts = [forecast_diagonal(population, max_count + 1, None, forces) for forces in points]
    seconds = [forecast.seconds for forecast in forecasts]
    in_turn = len(points) == 1 or max(seconds) > LONGEST_PART_SECONDS

    def point(index: int, check_stop: StopCheck) -> Floats:
        return np.append(*site_chances(population, n, max_count, points[index], check_stop))

    def sweep(memo: Memo) -> Sweep[dict[str, Any]]:
        finished = memo.setdefault("points", {})
        for index, forces in enumerate(points if in_turn else []):
            if str(index) not in finished:
                under_way = memo.setdefault(f"point {index}", {})
                chances = yield from site_sweep(under_way, population, n, max_count, forces)
                finished[str(index)] = np.append(*chances)
                del memo[f"point {index}"]
        rows = yield from all_parts(finished, "points", seconds, point)
        shape = len(request.selections), len(request.mutation_rates)
        return {
            "selection": np.array(request.selections),
            "mutation_rate": np.array(request.mutation_rates),
            "count": np.arange(max_count + 1),
            "probability": np.array([row[:-1] for row in rows]).reshape(*shape, -1),
            "probability_beyond": np.array([row[-1] for row in rows]).reshape(shape),
        }

    work = sum(forecasts, Forecast()) if in_turn else _side_by_side(forecasts)
    table_bytes = FLOAT_BYTES * len(points) * (max_count + 2)
    forecast = Forecast(
        work.solo_seconds,
        work.shared,
        work.spread_bytes,
        work.rank_bytes + 3 * table_bytes,
        work.worker_bytes,
        work.checkpoint_bytes + table_bytes,
    )
    remarks = (
        () if in_turn else (f"The {len(points):,} points are dealt out to ranks and threads.",)
    )
    return Plan(request, forecast, sweep, remarks, ("lower --max-count", "list fewer values"))


def _side_by_side(points: list[Forecast]) -> Forecast:
    """Each thread holds a whole point."""
    return Forecast(
        shared=((1, sum(point.seconds for point in points), len(points)),),
        worker_bytes=max(point.rank_bytes + point.spread_bytes for point in points),
    )
