"""``--ranks``: start this same command on local ranks, and stand in for them."""

import ctypes
import os
import selectors
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from dtwf_hpc.errors import InputError
from dtwf_hpc.runtime.stopping import StopRequest

# Names the file through which the ranks are told to stop. It also tells them, since they get the
# same arguments, not to start ranks of their own.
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
# Of Slurm's variables the ranks keep only their limits. With the rest, mpiexec would start them
# through srun, which waits for ever where a shell's own step holds the CPUs.
_KEPT = ("SLURM_CPUS_", "SLURM_MEM_PER_", "PMIX_MCA_")
_HIDDEN = ("SLURM_", "PMI_", "PMIX_")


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
    """Returns the exit code.

    A signal reaches the ranks as its number in a file. Sent through mpiexec, most signals would
    kill them, and any would while they start.
    """
    if (mpiexec := find_mpiexec()) is None:
        raise InputError(
            "--ranks needs mpiexec, and none was found. Run: pip install mpich. "
            "Or leave --ranks out: one process uses all the cores as well."
        )
    inherited = {
        name: value
        for name, value in os.environ.items()
        if name.startswith(_KEPT) or not name.startswith(_HIDDEN)
    }
    with tempfile.NamedTemporaryFile(prefix="dtwf-hpc-", buffering=0) as stop_file:

        def pass_signal_on() -> None:
            if stop.signal_number and not stop_file.tell():
                stop_file.write(bytes([stop.signal_number]))

        with subprocess.Popen(
            [mpiexec, "-n", str(ranks), sys.executable, "-P", "-m", "dtwf_hpc", *arguments],
            env={**OPEN_MPI_SETTINGS, **inherited, **settings, CHILD_VARIABLE: stop_file.name},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            start_new_session=True,
            preexec_fn=_die_with_parent,
        ) as process:
            try:
                _relay_output(process, pass_signal_on)
                code = process.wait()
            finally:
                process.kill()  # Only a second Ctrl-C leaves it running.
    return code if code in (0, 2, 75) else 1


def _relay_output(process: subprocess.Popen[bytes], meanwhile: Callable[[], None]) -> None:
    """If mpiexec wrote to the terminal itself, a hang-up would end it before the checkpoint."""
    with selectors.DefaultSelector() as pipes:
        for pipe, stream in (process.stdout, sys.stdout), (process.stderr, sys.stderr):
            if pipe:
                pipes.register(pipe, selectors.EVENT_READ, stream.buffer)
        while pipes.get_map():
            meanwhile()
            ended, ready = process.poll() is not None, pipes.select(_POLL_SECONDS)
            if ended and not ready:
                return
            for key, _ in ready:
                if data := os.read(key.fd, 1 << 16):
                    key.data.write(data)
                    key.data.flush()
                else:
                    pipes.unregister(key.fileobj)
