"""``--ranks``: start this same command on local ranks, and stand in for them."""

import ctypes
import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from pathlib import Path

from dtwf_hpc.errors import InputError
from dtwf_hpc.runtime.stopping import StopRequest

# Tells the ranks, which get the same arguments, not to start ranks of their own.
CHILD_VARIABLE = "DTWF_HPC_LOCAL_RANK"
_POLL_SECONDS = 0.02
_PR_SET_PDEATHSIG = 1
# Open MPI 4 and 5 otherwise refuse more ranks than cores, and pin each rank to one core.
OPEN_MPI_SETTINGS = {
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
}


def find_mpiexec() -> str | None:
    """The environment's own comes first: it matches the library that mpi4py finds there."""
    return shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")


def _die_with_parent() -> None:
    """Killing the launcher must not leave ranks behind that hold the output's lock."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)


def run_on_local_ranks(
    ranks: int, arguments: Sequence[str], settings: Mapping[str, str], stop: StopRequest
) -> int:
    """Returns the exit code."""
    if (mpiexec := find_mpiexec()) is None:
        raise InputError(
            "--ranks needs mpiexec, and none was found. Run: pip install mpich. "
            "Or leave --ranks out: one process uses all the cores as well."
        )
    process = subprocess.Popen(
        [mpiexec, "-n", str(ranks), sys.executable, "-P", "-m", "dtwf_hpc", *arguments],
        env={**OPEN_MPI_SETTINGS, **os.environ, **settings, CHILD_VARIABLE: "1"},
        stdin=subprocess.DEVNULL,
        start_new_session=True,
        preexec_fn=_die_with_parent,
    )
    try:
        while process.poll() is None and not stop.signal_number:
            time.sleep(_POLL_SECONDS)
        # Every mpiexec passes SIGUSR1 on. Some answer SIGINT and SIGTERM by killing the ranks.
        process.send_signal(signal.SIGUSR1)
        code = process.wait()
    finally:
        process.kill()  # Only a second Ctrl-C leaves it running.
    return code if code in (0, 2, 75) else 1
