"""Cores, memory, the kernel cache and MPI, as a cluster or a bare laptop presents them."""

import os
import subprocess

import pytest
from commands import command_line, environment, run

import dtwf_hpc
from dtwf_hpc.runtime.resources import share_of
from dtwf_hpc.runtime.world import World

SMALL = ("sfs", "--size", 50, "-n", 5)
NO_MPI = {"MPI4PY_LIBMPI": "/nowhere/libmpi.so"}


@pytest.mark.parametrize("variable", ["SLURM_CPUS_PER_TASK", "OMP_NUM_THREADS"])
def test_threads_follow_the_allocation(variable, monkeypatch):
    monkeypatch.setenv(variable, "1")
    assert share_of(World()).threads == 1


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="Cores can't be pinned here.")
def test_threads_follow_the_affinity():
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        assert dtwf_hpc.sfs(size=50, n=5).provenance.threads == 1
    finally:
        os.sched_setaffinity(0, cores)


def test_a_run_that_would_not_fit_names_the_ranks_that_it_needs():
    band = "sfs", "--model", "tennessen", "-n", "1e6", "--method", "band"
    error = run(*band, env={"SLURM_MEM_PER_NODE": "6000"}, code=2).stderr
    assert "GB of memory per rank" in error
    assert "use at least" in error


def test_one_process_needs_no_mpi_library():
    assert "Singletons" in run(*SMALL, env=NO_MPI).stdout


@pytest.mark.mpi
def test_ranks_without_a_library_name_the_fix():
    assert run(*SMALL, ranks=2, env=NO_MPI, code=2).stderr.count("pip install mpich") == 1


@pytest.mark.mpi
def test_ranks_compile_together_where_no_home_can_be_written(tmp_path):
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), "/proc/nowhere")
    env = environment(nowhere | {"TMPDIR": str(tmp_path)})
    together = [
        subprocess.Popen(
            command_line(*SMALL, ranks=ranks), env=env, text=True, stdout=-1, stderr=-1
        )
        for ranks in (2, None)
    ]
    (first, log), (second, _) = (process.communicate() for process in together)
    assert [process.returncode for process in together] == [0, 0]
    assert first == second
    assert log.count("Compiling") == 1
    assert "Compiling" not in run(*SMALL, env=env).stderr
    damaged = min(tmp_path.rglob("*.nbc"), key=lambda path: path.stat().st_size)
    damaged.write_bytes(damaged.read_bytes()[:100])
    assert run(*SMALL, env=env).stdout == first
