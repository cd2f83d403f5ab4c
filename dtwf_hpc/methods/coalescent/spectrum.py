"""The coalescent's spectrum, L(a) = sum_j W_j(a) e_j, in generations (Polanski and Kimmel 2003).

e_j is the expected time until the first coalescence among j lineages that start at present, and
holds all that depends on the history. The weights W_j(a) depend on n alone.
"""

from functools import partial

import numpy as np

from dtwf_hpc.arrays import Floats, Integers
from dtwf_hpc.demography.history import Demography
from dtwf_hpc.methods.coalescent import costs as coalescent_costs
from dtwf_hpc.methods.coalescent.intensity import first_coalescence_times
from dtwf_hpc.methods.coalescent.kernels import TERMS_PER_PASS, spectrum_halves
from dtwf_hpc.methods.coalescent.series import coalescent_terms
from dtwf_hpc.numerics.steps import Block, Memo, RowStep, SoloStep, StopCheck, Sweep

# The work between two chances to checkpoint: long enough to share among many ranks.
_BATCH_SECONDS = 0.25


def waiting_times(memo: Memo, demography: Demography, n: int) -> Sweep[Floats]:
    """e_j from j = 2, as far as a sample of n or fewer needs them."""
    if "waiting_times" not in memo:
        compute = partial(first_coalescence_times, demography, coalescent_terms(n))
        seconds = 5e-3 + 1e-4 * len(demography.epochs)
        memo["waiting_times"] = yield SoloStep(label="coalescent", seconds=seconds, compute=compute)
    times: Floats = memo["waiting_times"]
    return times


def tavare_weights(n: int, precision: type = np.float64) -> Floats:
    """The weights w_j of the paper's equation 13, from j = 2.

    w_j = (2j - 1) n (n - 1) ... (n - j + 1) / (n (n + 1) ... (n + j - 1)).
    """
    j: Floats = np.arange(2, coalescent_terms(n) + 1, dtype=precision)
    return ((2 * j - 1) * np.cumprod((n - j + 1) / (n + j - 1))).astype(float)


def mixed_weights_step(lineages: range, chances: Floats) -> SoloStep:
    """Tavare's weights, averaged over the number of lineages that reach a hybrid's switch."""

    def compute(check_stop: StopCheck) -> Floats:
        mixed = np.zeros_like(tavare_weights(lineages[-1]))
        for count, chance in zip(lineages, chances, strict=True):
            weights = tavare_weights(count)
            mixed[: len(weights)] += chance * weights
            check_stop()
        return mixed

    seconds = len(lineages) * (1e-5 + coalescent_terms(lineages[-1]) * 5e-9)
    return SoloStep(label="coalescent", seconds=seconds, compute=compute)


def total_branch_length(times: Floats, weights: Floats) -> float:
    """2 sum over even j of w_j e_j: the integral of E[A_t; A_t > 1] (Tavare 1984)."""
    return 2 * float(weights[::2] @ times[: len(weights) : 2])


def _entries_and_mirror(times: Floats, n: int, counts: Integers) -> Floats:
    """L(a) and L(n - a), side by side. A sum that rounding takes below zero is zero."""
    even, odd = np.empty(len(counts)), np.empty(len(counts))
    spectrum_halves(counts, n, np.pad(times, (0, -len(times) % TERMS_PER_PASS)), even, odd)
    return np.maximum(np.column_stack((even + odd, even - odd)), 0)


def coalescent_step(times: Floats, n: int, counts: Integers, weights: Floats | None) -> RowStep:
    """Start a hybrid: the state becomes the coalescent's L(a) at ``counts``, times the weights."""

    def compute(block: Block) -> None:
        rows = slice(block.rows.start, block.rows.stop)
        block.out[:, 0] = _entries_and_mirror(times, n, counts[rows])[:, 0]
        if weights is not None:
            block.out[:, 0] *= weights[rows]

    seconds = coalescent_costs.coalescent_counts(len(counts), n)
    return RowStep(label="coalescent", seconds=seconds, rows=len(counts), compute=compute)


def coalescent_spectrum(
    memo: Memo, demography: Demography, n: int, max_count: int
) -> Sweep[tuple[Floats, float]]:
    """L(1) to L(``max_count``) for a sample of ``n``, and the total branch length."""
    times = yield from waiting_times(memo, demography, n)
    spectrum = memo.setdefault("spectrum", np.zeros(max_count))
    batch = int(_BATCH_SECONDS / (coalescent_terms(n) * coalescent_costs.COALESCENT_TERM))
    last = min(max_count, n // 2)

    def compute(counts: Integers, block: Block) -> None:
        block.out[:] = _entries_and_mirror(times, n, counts[block.rows.start : block.rows.stop])

    while (done := memo.get("counts_done", 0)) < last:
        counts = np.arange(done + 1, min(done + batch, last) + 1)
        entries = yield RowStep(
            label="coalescent",
            seconds=coalescent_costs.coalescent_counts(len(counts), n),
            rows=len(counts),
            columns=2,
            compute=partial(compute, counts),
            gathered=True,
        )
        wanted = n - counts <= max_count
        spectrum[n - counts[wanted] - 1] = entries[wanted, 1]
        spectrum[counts - 1] = entries[:, 0]
        memo["counts_done"] = int(counts[-1])
    return spectrum, total_branch_length(times, tavare_weights(n))
