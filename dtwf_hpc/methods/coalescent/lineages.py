"""The number of lineages over time under the coalescent: the paper's equations 11, 13 and 14."""

import math
from functools import partial

import numpy as np

from dtwf_hpc.arrays import Floats, Integers
from dtwf_hpc.demography.history import Demography
from dtwf_hpc.methods.coalescent.intensity import intensity_at
from dtwf_hpc.methods.coalescent.kernels import lineage_moments, thin_lineages
from dtwf_hpc.methods.coalescent.spectrum import tavare_weights, waiting_times
from dtwf_hpc.numerics import costs
from dtwf_hpc.numerics.steps import Block, Memo, RowStep, SoloStep, StopCheck, Sweep
from dtwf_hpc.numerics.tails import reach, trimmed

_TAIL = 1e-25
# Events of the uniformised chain in one go: more have less overhead, and more are idle.
_EVENTS_PER_STRETCH = 20_000
# Beyond this intensity, the chance of a second lineage is under the tail.
_ONE_LINEAGE_LEFT = 60.0


def coalescent_moments(
    memo: Memo, demography: Demography, n: int, generations: Integers
) -> Sweep[Floats]:
    """E[A_t] and its standard deviation (equations 13 and 14), a row for each generation."""
    if "moments" not in memo:
        intensities = intensity_at(demography, generations.astype(float))
        # The early variance is a small difference, so these get all the digits there are.
        weights = tavare_weights(n, np.longdouble)
        terms = np.minimum(np.sqrt(100 / (intensities + 1e-30)) + 1, len(weights))

        def compute(block: Block) -> None:
            mean, sd = np.empty((2, len(block.rows)))
            lineage_moments(n, weights, intensities[block.rows.start : block.rows.stop], mean, sd)
            block.out[:, 0], block.out[:, 1] = mean, sd

        memo["moments"] = yield RowStep(
            label="coalescent",
            seconds=costs.STEP + float(terms.sum()) * 1e-8,
            rows=len(generations),
            columns=2,
            compute=compute,
            work=lambda rows: terms[rows.astype(int)],
            gathered=True,
        )
    return np.asarray(memo["moments"])


def mean_lineages(weights: Floats, demography: Demography, times: Floats) -> Floats:
    """E[A_t] at times after 0, from Tavare's weights for any distribution of sample sizes."""
    mean, sd = np.empty((2, len(times)))
    # The largest n there is keeps the kernel from expanding about one known sample size.
    lineage_moments(np.iinfo(np.int64).max, weights, intensity_at(demography, times), mean, sd)
    return mean


def coalescent_time_to_ancestor(memo: Memo, demography: Demography, n: int) -> Sweep[float]:
    """The integral of P(A_t > 1), which is sum_j (-1)^j w_j e_j."""
    terms = tavare_weights(n, np.longdouble) * (yield from waiting_times(memo, demography, n))
    terms[1::2] *= -1
    return math.fsum(terms.tolist())


def coalescent_distribution(
    memo: Memo, demography: Demography, n: int, generation: int
) -> Sweep[tuple[int, Floats]]:
    """P(A_t = m) from the fewest likely m, at a generation no more recent than the last call's.

    Equation 11 alternates, and loses every digit beyond a few dozen lineages. This runs the chain
    of coalescences itself instead.
    """
    if "chances" not in memo:
        memo.update(fewest=n, chances=np.ones(1), intensity=0.0)
    target = min(intensity_at(demography, np.array([float(generation)])).item(), _ONE_LINEAGE_LEFT)
    while memo["intensity"] < target:
        most = memo["fewest"] + len(memo["chances"]) - 1
        pairs = max(most * (most - 1) / 2, 1)
        events = min(_EVENTS_PER_STRETCH, 10 + most / 2)
        stop = min(memo["intensity"] + events / pairs, target)
        compute = partial(_thinned, memo["fewest"], memo["chances"], stop - memo["intensity"])
        seconds = costs.STEP + events * len(memo["chances"]) * 3 * costs.VECTOR_TERM
        memo["fewest"], memo["chances"] = yield SoloStep(
            label="coalescent", seconds=seconds, compute=compute
        )
        memo["intensity"] = stop
    return memo["fewest"], memo["chances"]


def _thinned(fewest: int, chances: Floats, intensity: float, _: StopCheck) -> tuple[int, Floats]:
    """The distribution of the lineages after ``intensity`` more of the coalescent's clock."""
    most = fewest + len(chances) - 1
    if most == 1:
        return fewest, chances
    events = intensity * most * (most - 1) / 2
    lowest = max(int(fewest - events - reach(events, _TAIL)), 1)
    before = np.concatenate((np.zeros(fewest - lowest), chances))
    after = np.empty_like(before)
    thin_lineages(before, lowest, intensity, _TAIL, after)
    return trimmed(lowest, after / after.sum(), _TAIL)
