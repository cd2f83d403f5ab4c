"""Exact expected counts under selection, on the spot: for tables and searches that need many.

These run on the calling thread, and are safe inside a `PartsStep`. Their arguments are not checked.
"""

from dtwf_hpc.arrays import Floats
from dtwf_hpc.demography.generations import GenerationSizes
from dtwf_hpc.methods.diagonal.forces import Forces
from dtwf_hpc.methods.diagonal.generations import Generations
from dtwf_hpc.methods.diagonal.site import site_sweep
from dtwf_hpc.methods.diagonal.sweep import sampled_spectrum
from dtwf_hpc.numerics.in_memory import evaluate, never_stop
from dtwf_hpc.numerics.steps import Memo, StopCheck, Sweep


def branch_lengths(
    population: GenerationSizes,
    n: int,
    max_count: int,
    forces: Forces,
    check_stop: StopCheck = never_stop,
) -> tuple[Floats, float]:
    """For u = 0: L(1 .. min(max_count, n - 1)) in generations, and the sum over all counts."""

    def sweep(memo: Memo) -> Sweep[tuple[Floats, float]]:
        generations = Generations(population, n, forces, max_count)
        yield from generations.start(memo)
        yield from generations.descend(memo)
        entries, total = yield from sampled_spectrum(memo, generations, n, max_count)
        return entries, total + memo.get("outside", 0.0)

    return evaluate(sweep({}), check_stop)


def site_chances(
    population: GenerationSizes,
    n: int,
    max_count: int,
    forces: Forces,
    check_stop: StopCheck = never_stop,
) -> tuple[Floats, float]:
    """For u > 0: P(0 .. min(max_count, n)), and the chance of a higher count."""
    return evaluate(site_sweep({}, population, n, min(max_count, n), forces), check_stop)
