"""moments and fastDTWF on the same jobs, each on one core."""

from functools import partial
from importlib import import_module

import numpy as np

from dtwf_hpc import Epoch
from dtwf_hpc.arrays import Floats
from dtwf_hpc.demography.generations import GenerationSizes
from dtwf_hpc.demography.presets import PRESETS
from dtwf_hpc.report.text import Report, table
from scripts.benchmark.measuring import Job, measure, verdict

# Small enough that fastDTWF's spectrum is linear in it.
_INJECTION_RATE = 1e-12


def fast_dtwf(model: str, n: int) -> Floats:
    """With the tolerances of its README, in its faster mode."""
    torch, peer = import_module("torch"), import_module("fastDTWF")
    generations, zero = GenerationSizes.of(PRESETS[model]), torch.tensor(0.0, dtype=torch.float64)
    # It lists sizes from the oldest, with the generation in which the next size first holds.
    sizes = [*generations.size[::-1].tolist(), PRESETS[model].present_size]
    switches = [*generations.first[::-1].tolist(), 0]
    if sizes[-1] == sizes[-2]:
        del sizes[-1], switches[-2]
    spectrum = peer.get_likelihood(
        sizes,
        switches,
        n,
        zero,
        zero,
        zero,
        dtwf_tv_sd=0.1,
        dtwf_row_eps=1e-8,
        sampling_tv_sd=0.05,
        sampling_row_eps=1e-8,
        no_fix=False,
        sfs=True,
        injection_rate=_INJECTION_RATE,
        use_condensed=True,
    )
    return np.asarray(spectrum.detach().numpy()[1:n] / _INJECTION_RATE)


def moments(model: str, n: int) -> Floats:
    """With its default time step."""
    peer, history = import_module("moments"), PRESETS[model]
    scale = history.ancestral_size
    spectrum = peer.Spectrum(peer.LinearSystem_1D.steady_state_1D(n))
    for epoch in reversed(history.epochs[:-1]):

        def size(time: float, epoch: Epoch = epoch) -> list[float]:
            return [float(epoch.size_at(epoch.ancient_time - time * scale)) / scale]

        duration = (epoch.ancient_time - epoch.recent_time) / scale
        spectrum.integrate(size(0) if epoch.is_constant else size, duration)
    return np.asarray(spectrum.data[1:n] * 2 * scale)


# The peer, the job, the theory that the peer approximates, and the least speed-up to reach.
_CASES = (
    ("moments", moments, "tennessen", 2000, "coalescent", 1),
    ("fastDTWF", fast_dtwf, "bottlenecks", 20_000, "dtwf", 100),
)
_MILLION = (("fastDTWF", fast_dtwf, "tennessen", 10**6, "dtwf", 300),)


def report(*, million: bool = False) -> Report:
    rows, missing = [], {}
    for name, peer, model, n, theory, target in _MILLION if million else _CASES:
        try:
            import_module(name)
        except ImportError as error:
            missing[name] = f"{name} was not timed, since it can't be imported: {error}."
            continue
        theirs = measure(partial(peer, model, n), warm_up=partial(peer, "bottlenecks", 20))
        exact = Job(model, n, {"theory": theory})()
        error = np.median(np.abs(theirs.value / exact.branch_length - 1))
        for ours in dict.fromkeys((theory, "dtwf")):
            seconds = measure(Job(model, n, {"theory": ours})).seconds
            speed_up = theirs.seconds / seconds
            rows.append(
                (
                    f"{model}, {n:,}",
                    name,
                    f"{theirs.seconds:.3g}",
                    f"{error:.1e}",
                    ours,
                    f"{seconds:.3g}",
                    f"{speed_up:,.0f}",
                    f"{target}: {verdict(speed_up >= target)}",
                )
            )
    headings = "job", "peer", "seconds", "median error", "dtwf-hpc", "seconds", "speed-up", "target"
    return [table(headings, rows), *missing.values()]
