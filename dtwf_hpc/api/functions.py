"""The four computations, as Python functions."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal, Unpack, cast

from dtwf_hpc.api.options import Options, compute
from dtwf_hpc.demography.resolve import Model
from dtwf_hpc.results.comparison import Comparison
from dtwf_hpc.results.lineages import Lineages
from dtwf_hpc.results.mergers import Mergers
from dtwf_hpc.results.spectrum import Spectrum


def sfs(
    model: Model | None = None,
    n: float | None = None,
    *,
    max_count: int | None = None,
    method: Literal["auto", "band", "diagonal"] = "auto",
    theory: Literal["dtwf", "coalescent", "hybrid"] = "dtwf",
    switch: int | None = None,
    **options: Unpack[Options],
) -> Spectrum:
    """The expected site frequency spectrum of ``n`` haploid genomes.

    Args:
        model: A preset's name, a model file, a ``demes.Graph`` or a `Demography`.
        n: The sample size, in haploid genomes.
        max_count: Compute only the counts up to this one.
        method: Both are exact. ``auto`` takes the one that is forecast to be quicker.
        theory: The discrete-time Wright-Fisher model, the coalescent, or their hybrid.
        switch: The hybrid uses the DTWF for this many generations, and the coalescent beyond.

    All four computations also take:
        size: A constant number of genomes, in place of a model.
        deme, ploidy, ignore_gene_flow: How to read a Demes or stdpopsim model.
        output: An .h5 file to write. The run then keeps a checkpoint beside it, resumes from
            that, and loads the result instead if it is there already.
        overwrite: Replace whatever result, or other run's checkpoint, has that name.
        checkpoint_every: Seconds between checkpoints; 600 by default.
        max_runtime: After this many seconds, checkpoint and raise `Interrupted`.
        comm: An mpi4py communicator. All its ranks make the call, and all get the result.
        threads: Threads for each rank; by default, one for each core that it has.
        progress: Called with the fraction done and a label, before each step.

    Raises:
        InputError: An argument, the model or an existing file can't be used.
        StorageError: A file could not be written.

    >>> sfs("tennessen", n=20_000, max_count=5)
    <Spectrum of 'tennessen', n = 20,000: dtwf, counts 1 to 5, 51.5% singletons>
    """
    settings = {"max_count": max_count, "method": method, "theory": theory, "switch": switch}
    return cast(Spectrum, compute("sfs", model, options, n=n, **settings))


def nlft(
    model: Model | None = None,
    n: float | None = None,
    *,
    generations: int | None = None,
    theory: Literal["dtwf", "coalescent"] = "dtwf",
    distribution_at: int | Iterable[int] | None = None,
    **options: Unpack[Options],
) -> Lineages:
    """The number of lineages as a function of time. `sfs` describes the other arguments.

    Args:
        generations: List every generation up to this one. By default the curve runs until about
            one lineage is left, and is thinned after 262,144 generations.
        distribution_at: Generations at which to keep the whole distribution.

    >>> round(float(nlft("bottlenecks", n=20_000, generations=1).mean[1]), 2)
    12687.25
    """
    settings = {"generations": generations, "theory": theory, "distribution_at": distribution_at}
    return cast(Lineages, compute("nlft", model, options, n=n, **settings))


def mergers(
    model: Model | None = None,
    n: float | None = None,
    *,
    max_k: int = 4,
    **options: Unpack[Options],
) -> Mergers:
    """Multiple and simultaneous mergers, for k = 2 to ``max_k``. `sfs` describes the rest.

    >>> mergers("gravel", n=200)
    <Mergers of 'gravel', n = 200: k = 2 to 4, 19.44% lost in multiple drops>
    """
    return cast(Mergers, compute("mergers", model, options, n=n, max_k=max_k))


def compare(
    model: Model | None = None,
    n: float | Iterable[float] | None = None,
    *,
    max_count: int = 10,
    method: Literal["auto", "band", "diagonal"] = "auto",
    switch: int | Iterable[int] | None = None,
    **options: Unpack[Options],
) -> Comparison:
    """How far the coalescent, and a hybrid for each ``switch``, are from the DTWF.

    ``n`` is one sample size or several, which are put in increasing order. `sfs` describes the
    other arguments.

    >>> comparison = compare("gravel", n=67_627, switch=5)
    >>> print(f"{comparison.difference[0, 0]:.1%}, {comparison.hybrid_difference[0, 0, 0]:.2%}")
    11.3%, 0.54%
    """
    settings = {"max_count": max_count, "method": method, "switch": switch}
    return cast(Comparison, compute("compare", model, options, n=n, **settings))
