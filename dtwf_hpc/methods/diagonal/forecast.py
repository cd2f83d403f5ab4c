"""The time and the memory that this method will take, before any work is done."""

from dtwf_hpc.demography.generations import GenerationSizes
from dtwf_hpc.methods.coalescent import costs as coalescent_costs
from dtwf_hpc.methods.diagonal import costs as diagonal_costs
from dtwf_hpc.methods.diagonal.forces import NEUTRAL, Forces
from dtwf_hpc.methods.diagonal.generations import MOST_STORED_ENTRIES, SHORTEST_STORED_RUN
from dtwf_hpc.methods.diagonal.nodes import node_estimate
from dtwf_hpc.methods.diagonal.resolution import Resolution
from dtwf_hpc.numerics import costs
from dtwf_hpc.numerics.forecast import FLOAT_BYTES, Forecast, costed_runs, stored_chain_bytes


def forecast_diagonal(
    population: GenerationSizes, max_count: int, switch: int | None, forces: Forces = NEUTRAL
) -> Forecast:
    resolution = Resolution.of(population, forces)
    solo, shared = 0.0, [(1.0, diagonal_costs.RESAMPLED_COUNT * max_count, float(max_count))]
    oldest = population.size_at(switch or population.endless_from)
    nodes = node_estimate(oldest, oldest)
    if switch is None:
        solo += nodes * resolution.band * costs.MASS + costs.chain_fixed_point(
            nodes, resolution.band
        )
        chain_bytes = stored_chain_bytes(nodes, resolution.band, 0)
    else:
        shared.append((1, 0.01 + coalescent_costs.coalescent_counts(nodes, oldest), nodes))
        chain_bytes = 0
    for _, length, size, weight in costed_runs(population, switch or population.endless_from):
        nodes = node_estimate(size, size)
        if length > SHORTEST_STORED_RUN + 1 and nodes * resolution.band <= MOST_STORED_ENTRIES:
            band = min(resolution.band, nodes)
            solo += weight * (nodes * band * costs.MASS + costs.chain_run(nodes, band, length))
            chain_bytes = max(chain_bytes, stored_chain_bytes(nodes, band, length))
            length = 2
        shared.append((weight * length, costs.STEP + diagonal_costs.RESAMPLED_NODE * nodes, nodes))
    state = FLOAT_BYTES * node_estimate(population.largest, population.largest)
    rank_bytes = max(chain_bytes, 4 * FLOAT_BYTES * max_count) + 16 * state
    return Forecast(solo, tuple(shared), 2 * state, rank_bytes, checkpoint_bytes=state)
