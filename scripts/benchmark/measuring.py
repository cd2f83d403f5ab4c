"""Time a call in a fresh process, with each rank pinned to one core."""

import math
import os
import pickle
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import dtwf_hpc
from dtwf_hpc import Demography, Epoch
from dtwf_hpc.arrays import Floats
from dtwf_hpc.commands import COMMANDS
from dtwf_hpc.demography.presets import PRESETS
from dtwf_hpc.results.request import Request
from dtwf_hpc.runtime.launch import launched_as
from dtwf_hpc.runtime.local_ranks import OPEN_MPI_SETTINGS, find_mpiexec

UNIT_FLOPS = 2 * 2000**3
# Tennessen's history, with ten times its sizes.
TEN_TIMES = Demography(
    [
        replace(epoch, recent_size=10 * epoch.recent_size, ancient_size=10 * epoch.ancient_size)
        for epoch in PRESETS["tennessen"].epochs
    ]
)
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")


def best_of_five(
    call: Callable[[], Any], agree: Callable[[float], float] = float, patience: float = 15.0
) -> tuple[float, Any]:
    """The best time and the value. Repeats stop once they have taken ``patience`` seconds."""
    times: list[float] = []
    while len(times) < 5 and sum(times) <= patience:
        value = None  # Frees the last one, which would otherwise count towards the peak.
        start = time.perf_counter()
        value = call()
        times.append(agree(time.perf_counter() - start))
    return min(times), value


def in_turns(
    calls: Mapping[str, Callable[[], Any]], rounds: int, agree: Callable[[float], float] = float
) -> dict[str, Floats]:
    """Each call's time in each round. Calls in one round meet about the same drift of the host."""
    times = {name: np.empty(rounds) for name in calls}
    for turn in range(rounds):
        for name in reversed(list(calls)) if turn % 2 else calls:
            start = time.perf_counter()
            calls[name]()
            times[name][turn] = agree(time.perf_counter() - start)
    return times


def unit_seconds() -> float:
    """The best of five products of 2000 x 2000 matrices on one thread."""
    matrix = np.random.default_rng(0).random((2000, 2000))
    with threadpool_limits(1):
        return best_of_five(lambda: matrix @ matrix)[0]


def two_epochs(recent_size: float, until: float, ancient_size: float) -> Demography:
    recent = Epoch(0, until, recent_size, recent_size)
    return Demography([recent, Epoch(until, math.inf, ancient_size, ancient_size)])


@dataclass(frozen=True)
class Job:
    model: str | Demography
    n: int
    settings: dict[str, Any] = field(default_factory=dict)
    quantity: str = "sfs"

    def __call__(self, **options: Any) -> Any:
        function = getattr(dtwf_hpc, self.quantity)
        return function(self.model, self.n, **self.settings, **{"threads": 1} | options)

    @property
    def request(self) -> Request:
        return COMMANDS[self.quantity].of(model=self.model, n=self.n, **self.settings)


@dataclass(frozen=True)
class Measurement:
    seconds: float
    peak_bytes: float  # Of the largest rank.
    value: Any
    unit: float  # The mean of the unit just before and just after, since a shared host drifts.


_WARM_UP = Job("constant", 300, {"method": "band"})


def measure(
    call: Callable[..., Any],
    ranks: int = 1,
    core: int = 0,
    warm_up: Callable[[], Any] = _WARM_UP,
    with_unit: bool = False,
    patience: float = 15.0,
) -> Measurement:
    """``warm_up`` runs first, to take imports and compilation out of the time."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "call")
        path.write_bytes(pickle.dumps((call, core, warm_up, patience)))
        launcher = [str(find_mpiexec()), "-n", str(ranks)] if ranks > 1 else []
        command = [*launcher, sys.executable, "-c", f"from {__name__} import serve; serve()", path]
        before = unit_seconds() if with_unit else math.nan
        subprocess.run(command, check=True, env=OPEN_MPI_SETTINGS | os.environ | _ONE_THREAD)
        unit = (before + unit_seconds()) / 2 if with_unit else math.nan
        return Measurement(*pickle.loads(path.with_name("answer").read_bytes()), unit)


def _peak_bytes() -> float:
    if sys.platform == "linux":  # There, getrusage inherits the peak of the parent process.
        return 1024 * int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def serve() -> None:
    """The fresh process."""
    path, (ranks, rank) = Path(sys.argv[1]), launched_as() or (1, 0)
    call, core, warm_up, patience = pickle.loads(path.read_bytes())
    if hasattr(os, "sched_setaffinity"):
        cores = sorted(os.sched_getaffinity(0))
        os.sched_setaffinity(0, {cores[(core + rank) % len(cores)]})
    warm_up()
    largest: Callable[[float], float] = float
    options = {}
    if ranks > 1:
        from mpi4py.MPI import COMM_WORLD, MAX

        if COMM_WORLD.size != ranks:
            sys.exit("Each rank is alone: this mpiexec is not that of the library mpi4py loads.")
        COMM_WORLD.Barrier()
        options, largest = {"comm": COMM_WORLD}, lambda value: COMM_WORLD.allreduce(value, MAX)
    seconds, value = best_of_five(lambda: call(**options), largest, patience)
    answer = seconds, largest(_peak_bytes()), value
    if rank == 0:
        path.with_name("answer").write_bytes(pickle.dumps(answer))


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"
