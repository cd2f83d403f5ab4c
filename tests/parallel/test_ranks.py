"""Real mpiexec runs."""

import subprocess
import sys

import h5py
import pytest
from commands import ALWAYS_SPREAD, environment, launcher, run
from comparing import assert_same_result
from computations import COMPUTATIONS, arguments, compute

import dtwf_hpc

pytestmark = pytest.mark.mpi


def run_python(code, ranks, **options):
    command = [*launcher(ranks), sys.executable, "-c", code]
    env = environment(ALWAYS_SPREAD)
    return subprocess.run(command, env=env, capture_output=True, text=True, timeout=120, **options)


QUICK = [("band", 3), ("diagonal", 3)]
# At 7 ranks, the band reaches across several of them.
CASES = [(name, 3) for name in COMPUTATIONS] + [
    (name, ranks) for name in ("band", "diagonal") for ranks in (1, 2, 7)
]


@pytest.mark.parametrize(
    ("name", "ranks"),
    [case if case in QUICK else pytest.param(*case, marks=pytest.mark.slow) for case in CASES],
)
def test_ranks_agree_with_one_process(name, ranks, tmp_path):
    output = tmp_path / "out.h5"
    done = run(*arguments(name, tmp_path), "-o", output, ranks=ranks, env=ALWAYS_SPREAD)
    assert_same_result(dtwf_hpc.load(output), compute(name, tmp_path))
    assert done.stderr.count("Population:") == 1
    with h5py.File(output) as file:
        assert file.attrs["ranks"] == ranks


@pytest.mark.slow
def test_the_million_sample_job(tmp_path):
    run("sfs", "--model", "tennessen", "-n", 1000000, "-o", tmp_path / "out.h5", ranks=2)
    assert_same_result(dtwf_hpc.load(tmp_path / "out.h5"), dtwf_hpc.sfs("tennessen", 10**6))


def test_the_ranks_flag_starts_ranks(tmp_path):
    run(*arguments("band", tmp_path), "-o", tmp_path / "out.h5", "--ranks", 2)
    assert dtwf_hpc.load(tmp_path / "out.h5").provenance.ranks == 2
    assert (
        "Leave --ranks out"
        in run(*arguments("band", tmp_path), "--ranks", 3, ranks=2, code=2).stderr
    )


@pytest.mark.parametrize(
    "flags",
    [
        ("-n", 1),
        ("-n", "many"),
        ("-n", 5, "-o", "no/such/folder.h5"),
        ("-n", 5, "--max-runtime", 1),
    ],
)
def test_one_rank_reports_bad_input(flags):
    assert run("sfs", "--size", 9, *flags, ranks=3, code=2).stderr.count("Error:") == 1


def test_an_error_on_one_rank_ends_all():
    done = run_python(
        "from mpi4py import MPI; import dtwf_hpc\n"
        "dtwf_hpc.sfs('gravel', 900, comm=MPI.COMM_WORLD, progress=lambda x, _: 1 / (x < 0.2))",
        ranks=3,
    )
    assert done.returncode != 0
    assert "ZeroDivisionError" in done.stderr


def test_every_rank_of_a_communicator_gets_the_result():
    done = run_python(
        "from mpi4py import MPI; import dtwf_hpc, sys\n"
        "team = MPI.COMM_WORLD.Split(MPI.COMM_WORLD.rank % 2)\n"
        "result = dtwf_hpc.sfs(size=200, n=200, comm=team)\n"
        "sys.stdout.write(f'{result.provenance.ranks}:{result.branch_length[0]:.2f} ')",
        ranks=3,
    )
    assert sorted(done.stdout.split()) == ["1:448.04", "2:448.04", "2:448.04"], done.stderr


@pytest.mark.slow
def test_no_rank_holds_the_whole_state(tmp_path):
    """Not while computing, nor while writing a checkpoint, nor while reading one."""
    code = (
        "from mpi4py import MPI; import dtwf_hpc, itertools, tracemalloc\n"
        "from dtwf_hpc import Demography, Epoch\n"
        "history = Demography([Epoch(0, 4, 4e6, 4e6), Epoch(4, float('inf'), 100, 100)])\n"
        "dtwf_hpc.sfs(size=2, n=2); tracemalloc.start()\n"
        "for _ in itertools.count():\n"
        "    try: dtwf_hpc.sfs(history, 40_000, method='band', output='out.h5', overwrite=True,\n"
        "                      max_runtime=0, threads=1, comm=MPI.COMM_WORLD); break\n"
        "    except dtwf_hpc.Interrupted: pass\n"
        "peak = MPI.COMM_WORLD.allreduce(tracemalloc.get_traced_memory()[1], MPI.MAX)\n"
        "if MPI.COMM_WORLD.rank == 0: print(peak)"
    )
    alone, shared = (int(run_python(code, ranks, cwd=tmp_path).stdout) for ranks in (1, 4))
    assert shared < 0.4 * alone


@pytest.mark.slow
def test_ranks_that_would_round_boundaries_differently(tmp_path):
    """As unlike processors might. Here rank 1 reckons the work, and the band's reach, otherwise."""
    done = run_python(
        "from mpi4py import MPI; import dtwf_hpc\n"
        "from dtwf_hpc.methods.band import costs\n"
        "from dtwf_hpc.methods.diagonal import generations as diagonal\n"
        "if MPI.COMM_WORLD.rank == 1:\n"
        "    costs.BAND_TERM *= 3; diagonal.reach = lambda *_, r=diagonal.reach: 1.2 * r(*_)\n"
        "for method in 'band', 'diagonal':\n"
        "    dtwf_hpc.sfs(size=3000, n=3000, theory='hybrid', switch=2, method=method,\n"
        "                 output=f'{method}.h5', comm=MPI.COMM_WORLD)",
        ranks=3,
        cwd=tmp_path,
    )
    assert done.returncode == 0, done.stderr
    for method in "band", "diagonal":
        expected = dtwf_hpc.sfs(size=3000, n=3000, theory="hybrid", switch=2, method=method)
        assert_same_result(dtwf_hpc.load(tmp_path / f"{method}.h5"), expected)


@pytest.mark.slow
def test_a_read_error_while_resuming_reaches_every_rank(tmp_path):
    with pytest.raises(dtwf_hpc.Interrupted):
        dtwf_hpc.sfs("gravel", 900, method="diagonal", output=tmp_path / "a.h5", max_runtime=0)
    done = run_python(
        "from mpi4py import MPI; import dtwf_hpc, h5py, sys\n"
        "def failing(self, index, read=h5py.Dataset.__getitem__):\n"
        "    if self.name == '/state': raise OSError(5, 'Input/output error')\n"
        "    return read(self, index)\n"
        "h5py.Dataset.__getitem__ = failing\n"
        "try: dtwf_hpc.sfs('gravel', 900, output='a.h5', comm=MPI.COMM_WORLD)\n"
        "except dtwf_hpc.InputError as error: sys.stdout.write(str(error))",
        ranks=3,
        cwd=tmp_path,
    )
    assert done.stdout.count("Input/output error") == 3, done.stderr
