import pytest
from commands import REPOSITORY
from comparing import assert_same_result

import dtwf_hpc
from dtwf_hpc.jobs import read_job

pytestmark = pytest.mark.slurm
SCRIPTS = REPOSITORY / "slurm"
# With a checkpoint after every step, this lasts long enough to be signalled.
SLOW = 'model = "gravel"\nn = 2000\nmethod = "diagonal"\noutput = "out.h5"\ncheckpoint-every = 0\n'
TWO_NODES = "[slurm]\nnodes = 2\nntasks = 2\n"
# Each start of this job does one step.
STUCK = 'model = "gravel"\nn = 100\nmax-runtime = 0\n'


def write_job(folder, text):
    folder.mkdir(exist_ok=True)
    (path := folder / "job.toml").write_text(text)
    return path


def logs_in(folder):
    return "".join(path.read_text() for path in sorted(folder.glob("slurm-*.out")))


def start_slow_job(cluster, folder, *command, slurm=""):
    job = cluster.submit(*command, write_job(folder, SLOW + TWO_NODES + slurm), cwd=folder)
    cluster.wait_until((folder / "out.checkpoint.h5").exists)
    # A restart reads the file again, and has no need to be slow.
    write_job(folder, SLOW.replace("checkpoint-every = 0\n", ""))
    return job


def assert_resumed_to_the_serial_result(cluster, job, folder):
    assert cluster.finish(job) == ["COMPLETED"], logs_in(folder)
    assert cluster.field(job, "Restarts") == ["1"]
    result = dtwf_hpc.load(folder / "out.h5")
    assert (result.provenance.runs, result.provenance.ranks) == (2, 2)
    assert_same_result(result, dtwf_hpc.sfs("gravel", n=2000, method="diagonal"))


def test_a_submitted_job_requeues_itself_at_its_time_limit(cluster, tmp_path):
    limit = "time = 2\nwarning = 59\n"
    job = start_slow_job(cluster, tmp_path, "dtwf-hpc", "submit", slurm=limit)
    # Slurm looks at time limits twice a minute. The ranks are held until it has warned them.
    cluster.run("scancel", "--signal=STOP", job)
    cluster.run("scontrol", "update", f"jobid={job}", "timelimit=1")
    controller = cluster.folder / "slurmctld.log"
    cluster.wait_until(lambda: f"warning signal 10 to JobId={job}" in controller.read_text())
    cluster.run("scancel", "--signal=CONT", job)
    cluster.wait_until(lambda: cluster.field(job, "Restarts") == ["1"])
    cluster.run("scontrol", "update", f"jobid={job}", "timelimit=10")
    assert_resumed_to_the_serial_result(cluster, job, tmp_path)
    assert "Stopped on SIGUSR1" in logs_in(tmp_path)


def test_the_shipped_script_requeues_itself_on_a_signal(cluster, tmp_path):
    job = start_slow_job(cluster, tmp_path, "sbatch", "-N2", SCRIPTS / "requeue.sbatch", "run")
    cluster.run("scancel", "--signal=USR1", job)
    assert_resumed_to_the_serial_result(cluster, job, tmp_path)
    assert "Stopped on SIGUSR1" in logs_in(tmp_path)


def test_a_job_that_slurm_requeues_as_in_pre_emption_resumes(cluster, tmp_path):
    job = start_slow_job(cluster, tmp_path, "dtwf-hpc", "submit")
    cluster.run("scontrol", "requeue", job)
    assert_resumed_to_the_serial_result(cluster, job, tmp_path)
    assert "Stopped on SIGTERM" in logs_in(tmp_path)


def test_a_cancelled_job_saves_its_work_and_stays_cancelled(cluster, tmp_path):
    job = start_slow_job(cluster, tmp_path, "dtwf-hpc", "submit")
    cluster.run("scancel", job)
    assert cluster.finish(job) == ["CANCELLED"]
    assert cluster.field(job, "Restarts") == ["0"]
    assert "Stopped on SIGTERM" in logs_in(tmp_path)


@pytest.mark.parametrize(
    "command", [("dtwf-hpc", "submit"), ("sbatch", "-n1", SCRIPTS / "requeue.sbatch", "run")]
)
def test_requeues_are_bounded(cluster, tmp_path, command):
    path = write_job(tmp_path, STUCK + "[slurm]\nmax-requeues = 1\n")
    job = cluster.submit(*command, path, cwd=tmp_path, env={"MAX_REQUEUES": "1"})
    assert cluster.finish(job) == ["FAILED"]
    assert cluster.field(job, "ExitCode") == ["75:0"]
    assert logs_in(tmp_path).count("Stopped at --max-runtime") == 2
    assert "Still unfinished after 1 requeues" in logs_in(tmp_path)


@pytest.mark.parametrize(
    "command", [("dtwf-hpc", "submit"), ("sbatch", "--array=1-3", SCRIPTS / "array.sbatch")]
)
def test_an_array_runs_each_task_and_requeues_only_the_unfinished(cluster, tmp_path, command):
    quick = '[[task]]\nsize = 100\nn = [10, 20]\ntheory = "coalescent"\n'
    # The last element is the one whose job number is also the whole array's.
    stuck = '[[task]]\nmodel = "gravel"\nn = 1e4\nmethod = "band"\n'
    limits = "max-runtime = 1.5\ncheckpoint-every = 0\n"
    path = write_job(tmp_path, f"{limits}{quick}{stuck}[slurm]\narray = true\nmax-requeues = 1\n")
    job = cluster.submit(*command, path, cwd=tmp_path, env={"MAX_REQUEUES": "1"})
    cluster.finish(job)
    elements = [f"{job}_{number}" for number in (1, 2, 3)]
    assert [cluster.field(each, "Restarts") for each in elements] == [["0"], ["0"], ["1"]]
    for task, n in zip(read_job(path).tasks, (10, 20), strict=False):
        expected = dtwf_hpc.sfs(size=100, n=n, theory="coalescent")
        assert_same_result(dtwf_hpc.load(task.output), expected)


@pytest.mark.parametrize("name", ["a b'c\"d $HOME `id` %j #e", "line\n#SBATCH --bad\r\\ %j é"])
def test_awkward_names_stay_text(cluster, tmp_path, name):
    folder = tmp_path / name
    folder.mkdir()
    path = folder / f"{name}.toml"
    path.write_text('size = 100\nn = 10\noutput = "$x %j.h5"\n')
    job = cluster.submit("dtwf-hpc", "submit", path)
    assert cluster.finish(job) == ["COMPLETED"]
    assert dtwf_hpc.load(folder / "$x %j.h5").sample_size == 10
    assert "Tasks finished: 1 of 1" in logs_in(folder)
    shown = cluster.run("squeue", "-h", "--states=all", f"--jobs={job}", "--format=%j").stdout
    assert shown == name.replace("\n", r"\n").replace("\r", r"\r") + "\n"


def test_what_sbatch_refuses_is_reported(cluster, tmp_path):
    path = write_job(tmp_path, STUCK + '[slurm]\npartition = "nowhere"\n')
    assert "invalid partition" in cluster.run("dtwf-hpc", "submit", path, code=1).stderr
