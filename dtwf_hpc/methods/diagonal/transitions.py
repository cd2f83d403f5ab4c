"""The step between two generations of one size N, as a stored matrix, and its fixed point.

The matrix is T[a, j] = weight(a) Bin(a; N, p(j / N)), over the nodes.
"""

from dataclasses import replace

import numpy as np

from dtwf_hpc.arrays import Floats, Integers
from dtwf_hpc.methods.diagonal.forces import Forces
from dtwf_hpc.methods.diagonal.kernels import band_limits, fill_transitions
from dtwf_hpc.methods.diagonal.nodes import Nodes
from dtwf_hpc.methods.diagonal.resolution import Resolution
from dtwf_hpc.numerics.chain import STATES_PER_STOP_CHECK, Chain
from dtwf_hpc.numerics.steps import StopCheck


def transition_chain(
    nodes: Nodes, forces: Forces, resolution: Resolution, check_stop: StopCheck
) -> Chain:
    """T, for advancing through a run of equal generations."""
    return _chain(nodes, forces, resolution, *_band(nodes, forces, resolution), check_stop)


def settle(
    nodes: Nodes, forces: Forces, resolution: Resolution, mass: Floats, check_stop: StopCheck
) -> None:
    """Write the state of an endless epoch into ``mass``: branch lengths, or a site's chances."""
    root = min(int(nodes.counts.searchsorted(resolution.root)), len(nodes) - 1)
    starts, stops = _band(nodes, forces, resolution)
    low, high = _reached_from(root, starts, stops)
    reached = Nodes(nodes.size, nodes.counts[low:high], nodes.weights[low:high])
    # Elimination fills each row in as far as its diagonal.
    rows = np.arange(high - low)
    starts = np.clip(starts[low:high] - low, 0, rows)
    stops = np.clip(stops[low:high] - low, rows + 1, high - low)
    chain = _chain(reached, forces, resolution, starts, stops, check_stop)
    mass[:] = 0
    if forces.is_recurrent:
        mass[low:high] = _stationary(chain, root - low, check_stop)
    else:
        chain.settle(mass[low:high], check_stop)


def _stationary(chain: Chain, root: int, check_stop: StopCheck) -> Floats:
    """A state's chance is in proportion to the time spent there between visits to the root.

    A fixation that resets the site counts as such a visit. Where the root is not count 0,
    `Resolution` has found that fixation never happens.
    """
    starts, offsets, flow = chain.starts, chain.offsets, chain.flow
    into_root = flow[offsets[root] : offsets[root + 1]]
    chain.absorbed[starts[root] : starts[root] + len(into_root)] += into_root
    into_root[:] = 0
    visits = np.zeros(len(starts))
    visits[root] = 1
    replace(chain, returns=False).solve(visits, check_stop)
    visits /= visits.sum()
    return visits


def _band(nodes: Nodes, forces: Forces, resolution: Resolution) -> tuple[Integers, Integers]:
    starts, stops = np.empty((2, len(nodes)), dtype=np.int64)
    band_limits(nodes.counts, nodes.size, forces.packed, resolution.tail, starts, stops)
    return starts, stops


def _reached_from(root: int, starts: Integers, stops: Integers) -> tuple[int, int]:
    """The nodes low:high around the root that no chance above the tail leads out of."""
    rows = np.arange(len(starts))
    unfed_from_above = np.flatnonzero((stops <= rows + 1)[:root])
    unfed_from_below = np.flatnonzero((starts >= rows)[root + 1 :])
    low = unfed_from_above[-1] + 1 if len(unfed_from_above) else 0
    high = root + 1 + unfed_from_below[0] if len(unfed_from_below) else len(rows)
    return int(low), int(high)


def _chain(
    nodes: Nodes,
    forces: Forces,
    resolution: Resolution,
    starts: Integers,
    stops: Integers,
    check_stop: StopCheck,
) -> Chain:
    offsets = np.concatenate(([0], np.cumsum(stops - starts)))
    flow, ends = np.empty(offsets[-1]), np.empty((2, len(nodes)))
    model = nodes.counts, nodes.weights, nodes.size, forces.packed, resolution.negligible
    for first in range(0, len(nodes), STATES_PER_STOP_CHECK):
        stop = min(first + STATES_PER_STOP_CHECK, len(nodes))
        fill_transitions(*model, starts, offsets, flow, ends, first, stop)
        check_stop()
    lost, fixed = ends
    if not forces.is_recurrent:
        absorbed = lost + fixed
    else:
        absorbed = fixed if forces.resets else np.zeros(len(nodes))
    return Chain(
        starts,
        offsets,
        flow,
        absorbed,
        carried=0.0,
        inflow=0.0 if forces.is_recurrent else float(nodes.size),
        returns=forces.resets,
        negligible=resolution.negligible,
        floor=resolution.floor,
    )
