"""Cores, memory, and MPI, as a cluster or a bare laptop presents them."""

import os
import re
import subprocess
import sys

import pytest
from commands import command_line, environment, launcher, run

import dtwf_hpc
from dtwf_hpc.runtime import resources
from dtwf_hpc.runtime.local_ranks import find_mpiexec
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
def test_ranks_that_learn_their_number_through_a_port():
    if "HYDRA" not in subprocess.check_output([find_mpiexec(), "--version"], text=True):
        pytest.skip("Only Hydra has -pmi-port.")
    command = [find_mpiexec(), "-pmi-port", "-n", "2", *command_line("doctor")]
    report = subprocess.check_output(command, env=environment(), text=True)
    assert re.findall(r"Ranks: \d+", report) == ["Ranks: 2"]


@pytest.mark.mpi
def test_mpi_starts_with_no_more_thread_support_than_is_used():
    code = (
        "from dtwf_hpc.runtime.launch import join_world; join_world(); from mpi4py import MPI\n"
        "assert MPI.Query_thread() == MPI.THREAD_FUNNELED"
    )
    subprocess.run([*launcher(2), sys.executable, "-c", code], env=environment(), check=True)


@pytest.mark.parametrize(
    ("controller", "files", "cores"),
    [
        ("", {"cpu.max": "300000 100000"}, 3),
        ("", {"cpu.max": "max 100000"}, 8),
        ("cpu,cpuacct", {"cpu.cfs_quota_us": "150000", "cpu.cfs_period_us": "50000"}, 3),
        ("cpu,cpuacct", {"cpu.cfs_quota_us": "-1", "cpu.cfs_period_us": "100000"}, 8),
    ],
)
def test_threads_follow_a_control_groups_quota(controller, files, cores, tmp_path, monkeypatch):
    (tmp_path / controller / "job/step").mkdir(parents=True)
    for name, text in files.items():
        (tmp_path / controller / "job" / name).write_text(text)
    (tmp_path / "own").write_text(f"3:{controller}:/job/step\n")
    monkeypatch.setattr(resources, "_CONTROL_GROUPS", tmp_path)
    monkeypatch.setattr(resources, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(resources, "_cores", lambda: set(range(8)))
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    assert share_of(World()).threads == cores
