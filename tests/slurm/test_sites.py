"""What real sites set, and what real users do there."""

import os
import re
from pathlib import Path

import pytest
from commands import REPOSITORY

import dtwf_hpc
from dtwf_hpc.jobs import read_job

pytestmark = pytest.mark.slurm
REQUEUE = REPOSITORY / "slurm/requeue.sbatch"
SMALL = 'size = 100\nn = 10\ntheory = "coalescent"\noutput = "out.h5"\n'
SHOW_RANKS = "env | grep -E '^(SLURM_(CPU_BIND|MEM_PER|NTASKS=)|PMI_SIZE)' | sort"


def logs_in(folder):
    return "".join(path.read_text() for path in sorted(folder.glob("slurm-*.out")))


def completed(cluster, folder, *command, **options):
    job = cluster.submit(*command, cwd=folder, **options)
    assert set(cluster.finish(job)) == {"COMPLETED"}, logs_in(folder)
    return logs_in(folder)


@pytest.fixture
def open_mpi():
    """The variables that load Open MPI 5 in place of the environment's own library."""
    if not (prefix := os.environ.get("DTWF_HPC_OPEN_MPI")):
        assert os.environ.get("DTWF_HPC_REQUIRE_SLURM") != "1", "Set DTWF_HPC_OPEN_MPI."
        pytest.skip("DTWF_HPC_OPEN_MPI names no folder with Open MPI 5. PMIx needs libpmix-dev.")
    return {
        "MPI4PY_LIBMPI": str(Path(prefix, "lib/libmpi.so.40")),
        "OMPI_MCA_btl_tcp_if_include": "lo",
    }


@pytest.mark.parametrize(
    ("enclosing", "piped", "slurm", "ranks"),
    [
        ("salloc --mem=1G", False, 'ntasks = 2\nmem-per-cpu = "1G"', 2),
        ("salloc --mem=1G", True, 'ntasks = 2\nmem-per-cpu = "1G"', 2),
        ("salloc -n4 --mem-per-cpu=10", True, 'mem = "1G"', 1),
        ("srun -n1 --mpi=pmi2", True, "nodes = 2\nntasks-per-node = 2", 4),
    ],
)
def test_submitting_from_inside_a_job(cluster, tmp_path, enclosing, piped, slurm, ranks):
    (tmp_path / "job.toml").write_text(f"{SMALL}[slurm]\n{slurm}\n")
    submit = "dtwf-hpc submit job.toml" + " --dry-run | sbatch" * piped
    log = completed(cluster, tmp_path, *enclosing.split(), "sh", "-c", submit)
    assert log.count("Tasks finished: 1 of 1") == 1
    assert (f"on all {ranks} ranks" in log) == (ranks > 1)


def test_the_shipped_script_drops_an_enclosing_steps_variables(cluster, tmp_path):
    """A stand-in for the program shows what the ranks are given."""
    (program := tmp_path / "dtwf-hpc").write_text(
        f'#!/bin/sh\n[ "$1" = doctor ] && echo pmi2 || {SHOW_RANKS}\n'
    )
    program.chmod(0o755)
    enclosing = "srun", "-n1", "--mpi=pmi2", "--mem=1G", "--cpu-bind=mask_cpu:1"
    log = completed(cluster, tmp_path, *enclosing, "sh", "-c", f"PATH=.:$PATH sbatch {REQUEUE}")
    assert sorted(log.split()) == sorted(
        2 * ["PMI_SIZE=2", "SLURM_MEM_PER_CPU=2048", "SLURM_NTASKS=2"]
    )


def test_ranks_get_the_cpus_that_a_memory_limit_adds(cluster, tmp_path):
    """This partition's MaxMemPerCPU is less than any rank needs."""
    slurm = 'partition = "thin"\nntasks = 2\nmem-per-cpu = "400M"\n'
    (tmp_path / "job.toml").write_text(f"{SMALL}[slurm]\n{slurm}")
    completed(cluster, tmp_path, "dtwf-hpc", "submit", "job.toml")
    flags = "--partition=thin", "--mem-per-cpu=400M"
    assert "419 MB" in completed(cluster, tmp_path, "sbatch", *flags, REQUEUE, "doctor")


def test_setup_reaches_the_ranks_where_nothing_is_exported(cluster, tmp_path):
    setup = f"export PYTHONPATH={REPOSITORY} SLURM_MEM_PER_CPU=1"
    (tmp_path / "job.toml").write_text(f'{SMALL}[slurm]\nsetup = "{setup}"\n')
    submit = "dtwf-hpc", "submit", "job.toml"
    job = cluster.submit(*submit, cwd=tmp_path, env={"SBATCH_EXPORT": "NONE"})
    cluster.finish(job)
    assert "a rank has 1.05 MB" in logs_in(tmp_path)


@pytest.mark.parametrize("plugin", ["none", "pmi2"])
def test_the_prompt_of_a_step_of_several_tasks(cluster, tmp_path, plugin):
    sfs = "dtwf-hpc sfs --size 100 -n 10 --theory coalescent"
    (tmp_path / "typed").write_text(
        f"{sfs} -o 1.h5\n{sfs} -o 2.h5 --ranks 2\n"
        f"srun --overlap -n3 --mpi=pmi2 {sfs} -o 3.h5 </dev/null\nexit\n"
    )
    shell = f"srun -n4 --mpi={plugin} --pty bash --norc"
    shown = cluster.run("sh", "-c", f"script -qc '{shell}' /dev/null <typed", cwd=tmp_path).stdout
    for ranks in 1, 2, 3:
        assert (tmp_path / f"{ranks}.h5").exists(), shown
        assert dtwf_hpc.load(tmp_path / f"{ranks}.h5").provenance.ranks == ranks


def test_a_batch_script_that_was_submitted_from_a_step_computes_alone(cluster, tmp_path):
    sbatch = "sbatch --wrap 'dtwf-hpc doctor'"
    first_only = f'[ "$SLURM_PROCID" != 0 ] || {sbatch}'
    assert "Ranks: 1" in completed(cluster, tmp_path, "srun", "-n2", "sh", "-c", first_only)


def test_open_mpi_5_gets_pmix(cluster, tmp_path, open_mpi):
    job = 'size = 3000\nn = 1000\noutput = "out.h5"\n[slurm]\nnodes = 2\n'
    (tmp_path / "job.toml").write_text(job)
    log = completed(cluster, tmp_path, "dtwf-hpc", "submit", "job.toml", env=open_mpi)
    assert "on all 2 ranks" in log
    srun = "srun", "-N2", "--mpi=pmix", "dtwf-hpc", "sfs", "--size", 3000, "-n", 1000
    cluster.run(*srun, "--method", "band", "-o", "two.h5", cwd=tmp_path, env=open_mpi)
    result = dtwf_hpc.load(tmp_path / "two.h5")
    assert result.provenance.ranks == 2
    expected = dtwf_hpc.sfs(size=3000, n=1000, method="band").branch_length
    assert result.branch_length == pytest.approx(expected, rel=1e-12)


def test_open_mpi_5_under_pmi2_is_told_to_use_pmix(cluster, open_mpi):
    said = cluster.run("srun", "-N2", "--mpi=pmi2", "dtwf-hpc", "doctor", env=open_mpi, code=2)
    (error,) = re.findall("Error: .*", said.stderr)
    assert "--mpi=pmix" in error
    assert "pmi2" not in error


def test_tasks_past_the_highest_array_index(cluster, tmp_path):
    """This cluster's MaxArraySize is 5."""
    (path := tmp_path / "job.toml").write_text(
        'size = 100\nn = [2, 3, 4, 5, 6, 7]\ntheory = "coalescent"\n'
        "[slurm]\narray = true\narray-limit = 2\n"
    )
    tasks = read_job(path).tasks
    for task in tasks[:2]:
        dtwf_hpc.sfs(size=100, n=task.number + 1, theory="coalescent", output=task.output)
    jobs = re.findall(r"batch job (\d+)", cluster.run("dtwf-hpc", "submit", path).stdout)
    assert [cluster.finish(job) for job in jobs] == [["COMPLETED"] * 2] * 2
    assert [dtwf_hpc.load(task.output).sample_size for task in tasks] == [2, 3, 4, 5, 6, 7]
    tasks[5].output.unlink()
    array = "--array=2", "--export=ALL,TASK_OFFSET=4", REQUEUE.with_name("array.sbatch")
    completed(cluster, tmp_path, "sbatch", *array, path)
    assert tasks[5].output.exists()
