"""The spectrum by the diagonal method: the slice a + b = N_t of the paper's gamma_{a,b}.

`generations` has the recursion. Its last step draws the sample, with n in place of N_0, and gives
L(a) in generations.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from dtwf_hpc.arrays import Floats
from dtwf_hpc.demography.generations import GenerationSizes
from dtwf_hpc.demography.history import Demography
from dtwf_hpc.methods.coalescent.spectrum import coalescent_step, waiting_times
from dtwf_hpc.methods.diagonal.forces import NEUTRAL, Forces
from dtwf_hpc.methods.diagonal.generations import Generations
from dtwf_hpc.methods.diagonal.nodes import Nodes
from dtwf_hpc.numerics.steps import Memo, Sweep


@dataclass(frozen=True)
class Diagonal:
    """One history serves all the sample sizes. With a ``switch`` it starts from the coalescent."""

    demography: Demography
    population: GenerationSizes
    sample_sizes: Sequence[int]
    max_count: int
    switch: int | None
    forces: Forces = NEUTRAL

    def sweep(self, memo: Memo) -> Sweep[list[tuple[Floats, float]]]:
        """For each sample size, its leading entries and its total branch length."""
        cone = None if self.forces == NEUTRAL or len(self.sample_sizes) > 1 else self.max_count
        generations = Generations(self.population, max(self.sample_sizes), self.forces, cone)
        if "generation" not in memo:
            yield from self._start(memo, generations)
        yield from generations.descend(memo)
        spectra = []
        for n in self.sample_sizes:
            found = memo.setdefault(f"sample of {n}", {})
            entries, total = yield from sampled_spectrum(found, generations, n, self.max_count)
            spectra.append((entries, total + memo.get("outside", 0.0)))
        return spectra

    def _start(self, memo: Memo, generations: Generations) -> Sweep[None]:
        if self.switch is None:
            yield from generations.start(memo)
            return
        nodes = generations.nodes(self.switch)
        times = yield from waiting_times(memo, self.demography.older_than(self.switch), nodes.size)
        yield coalescent_step(times, nodes.size, nodes.counts, nodes.weights)
        memo["generation"] = self.switch


def sampled_spectrum(
    memo: Memo, generations: Generations, n: int, max_count: int
) -> Sweep[tuple[Floats, float]]:
    """From the state of generation 1: L(1 .. max_count), and the sum of L over all counts.

    That sum is n + sum_j f_1(j) P(the sample holds both alleles), without what left the cone.
    """
    if "total" not in memo:
        segregating = partial(_chances_of_both_alleles, n, generations.forces)
        memo["total"] = n + (yield generations.sums(segregating, rows=1)).item()
    if "spectrum" not in memo:
        counts = np.arange(1, min(max_count, n - 1) + 1)
        memo["spectrum"] = (yield generations.sample(n, counts))[:, 0]
    return memo["spectrum"], memo["total"]


def _chances_of_both_alleles(n: int, forces: Forces, parents: Nodes) -> Floats:
    """1 - p^n - (1 - p)^n."""
    minor = np.minimum(*forces.chances(parents.counts.astype(float), parents.size))
    chances: Floats = -np.expm1(n * np.log1p(-minor)) - minor**n
    return chances
