"""The coalescent's clock: Omega(t), the integral of 1 / N from the present to generation t.

The paper's equation 12 has a factor N(0) as well, since its time is in units of N(0) generations.
"""

import math
from collections.abc import Iterator

import numpy as np

from dtwf_hpc.arrays import Floats
from dtwf_hpc.demography.history import Demography, Epoch
from dtwf_hpc.methods.coalescent.kernels import EXPONENT_LIMIT, add_waiting_times
from dtwf_hpc.numerics.steps import StopCheck

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(20)


def _within(epoch: Epoch, elapsed: Floats | float) -> Floats:
    """The intensity from an epoch's recent end to ``elapsed`` generations before that."""
    scaled = np.divide(elapsed, epoch.recent_size)
    if epoch.is_constant:
        return scaled
    duration = epoch.ancient_time - epoch.recent_time
    change = (epoch.ancient_size - epoch.recent_size) / epoch.recent_size
    if epoch.shape == "linear":
        return (
            np.log1p(change * np.divide(elapsed, duration))
            * duration
            / (change * epoch.recent_size)
        )
    rate = -math.log(epoch.ancient_size / epoch.recent_size) / duration
    return np.expm1(rate * np.asarray(elapsed)) / (rate * epoch.recent_size) if rate else scaled


def _epochs(demography: Demography) -> Iterator[tuple[Epoch, float]]:
    """Each epoch, with the intensity at its recent end."""
    before = 0.0
    for epoch in demography.epochs:
        yield epoch, before
        before += float(_within(epoch, epoch.ancient_time - epoch.recent_time))


def intensity_at(demography: Demography, times: Floats) -> Floats:
    """Omega at times that are in increasing order."""
    intensities = np.empty(len(times))
    for epoch, before in _epochs(demography):
        start, stop = times.searchsorted((epoch.recent_time, epoch.ancient_time))
        intensities[start:stop] = before + _within(epoch, times[start:stop] - epoch.recent_time)
    return intensities


def first_coalescence_times(demography: Demography, most: int, check_stop: StopCheck) -> Floats:
    """e_j, the integral of exp(-C(j, 2) Omega(t)) over all time, for j = 2..most.

    Gauss-Legendre panels serve every shape of epoch alike, and add only positive terms, where the
    closed forms overflow or cancel. A panel spans at most a doubling of Omega and of the size.
    """
    times = np.zeros(max(most - 1, 0))
    pairs = np.arange(2, most + 1) * np.arange(1, most) / 2
    finest = 1 / most**2
    for epoch, before in _epochs(demography):
        if before > EXPONENT_LIMIT:
            break
        if math.isinf(epoch.ancient_time):
            times += (
                np.exp(-np.minimum(pairs * before, 2 * EXPONENT_LIMIT)) * epoch.recent_size / pairs
            )
            break
        panels = [(0.0, epoch.ancient_time - epoch.recent_time)]
        while panels:
            start, stop = panels.pop()
            ends, middle = np.array([start, stop]), (start + stop) / 2
            first, last = before + _within(epoch, ends)
            if first > EXPONENT_LIMIT:
                continue
            sizes = epoch.size_at(epoch.recent_time + ends)
            steep = last > 2 * max(first, finest) or sizes.max() > 2 * sizes.min()
            if steep and start < middle < stop:
                panels += [(start, middle), (middle, stop)]
            else:
                half = (stop - start) / 2
                add_waiting_times(
                    before + _within(epoch, middle + half * _POINTS), half * _WEIGHTS, times
                )
        check_stop()
    return times
