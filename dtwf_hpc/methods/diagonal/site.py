"""One site under recurrent mutation: the chance P(a) that a sample has a derived copies."""

from functools import partial

import numpy as np

from dtwf_hpc.arrays import Floats
from dtwf_hpc.demography.generations import GenerationSizes
from dtwf_hpc.methods.diagonal.forces import Forces
from dtwf_hpc.methods.diagonal.generations import Generations
from dtwf_hpc.methods.diagonal.kernels import chances_above
from dtwf_hpc.methods.diagonal.nodes import Nodes
from dtwf_hpc.numerics.steps import Memo, Sweep


def site_sweep(
    memo: Memo, population: GenerationSizes, n: int, max_count: int, forces: Forces
) -> Sweep[tuple[Floats, float]]:
    """P(0 .. max_count), and the chance of a higher count, for max_count <= n.

    That chance is summed on its own. As 1 - sum P it would be lost in rounding when it is small.
    """
    generations = Generations(population, n, forces, max_count)
    if "generation" not in memo:
        yield from generations.start(memo)
    yield from generations.descend(memo)
    if "sums" not in memo:
        factors = partial(_any_and_higher_count, n, max_count, forces)
        memo["sums"] = (yield generations.sums(factors, rows=2))[:, 0]
    chances = (yield generations.sample(n, np.arange(max_count + 1)))[:, 0]
    # The total is 1 but for rounding, which most of the mass repeats in every generation.
    total, beyond = memo["sums"] + memo.get("outside", 0.0)
    return np.minimum(chances / total, 1), min(float(beyond / total), 1.0)


def _any_and_higher_count(n: int, max_count: int, forces: Forces, parents: Nodes) -> Floats:
    chances = np.zeros((2, len(parents)))
    chances[0] = 1
    if max_count < n:
        chances_above(max_count, n, parents.counts, parents.size, forces.packed, chances[1])
    return chances
