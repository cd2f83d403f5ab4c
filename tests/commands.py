"""Run the real command, on real ranks where asked."""

import os
import subprocess
import sys
from pathlib import Path

from dtwf_hpc.runtime.local_ranks import OPEN_MPI_SETTINGS, find_mpiexec

REPOSITORY = Path(__file__).parent.parent
# Spreads even the smallest state over all ranks, so that quick runs still exchange rows.
ALWAYS_SPREAD = {"DTWF_HPC_GRAIN": "0"}


def launcher(ranks):
    return [find_mpiexec(), "-n", str(ranks)] if ranks else []


def command_line(*arguments, ranks=None):
    return [*launcher(ranks), sys.executable, "-m", "dtwf_hpc", *map(str, arguments)]


def environment(extra=None):
    return {**OPEN_MPI_SETTINGS, **os.environ, **(extra or {})}


def run(*arguments, ranks=None, code=0, env=None, cwd=None, timeout=300):
    """Run ``dtwf-hpc ARGUMENTS``, under mpiexec if ``ranks`` is given, and check its exit code."""
    done = subprocess.run(
        command_line(*arguments, ranks=ranks),
        env=environment(env),
        cwd=cwd,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=timeout,
    )
    assert done.returncode == code, f"exit {done.returncode}\n{done.stdout}\n{done.stderr}"
    assert "Traceback" not in done.stderr, done.stderr
    return done
