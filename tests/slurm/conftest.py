"""One test cluster for all the Slurm tests. Commands reach it by entering its namespaces."""

import os
import re
import subprocess
import sys
import time
from pathlib import Path

import pytest
from commands import ALWAYS_SPREAD, REPOSITORY

UNAVAILABLE = 69
PATIENCE_SECONDS = 120
ENDED = ("COMPLETED", "FAILED", "CANCELLED", "TIMEOUT", "NODE_FAIL")


class Cluster:
    def __init__(self, pid, folder):
        self.folder = folder
        self._enter = ["nsenter", f"--target={pid}", f"--pid=/proc/{pid}/ns/pid_for_children"]
        self._enter += ["--mount", "--net", "--uts", "--ipc"]
        self._environment = {
            **{
                k: v for k, v in os.environ.items() if not k.startswith(("SLURM", "SBATCH", "SRUN"))
            },
            **ALWAYS_SPREAD,
            "SLURM_CONF": str(folder / "slurm.conf"),
            "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
        }

    def run(self, *command, cwd=None, code=0, env=None):
        done = subprocess.run(
            [*self._enter, "env", f"--chdir={cwd or self.folder}", *map(str, command)],
            env=self._environment | (env or {}),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=PATIENCE_SECONDS,
        )
        assert done.returncode == code, f"exit {done.returncode}\n{done.stdout}\n{done.stderr}"
        return done

    def submit(self, *command, **options):
        return re.search(r"Submitted batch job (\d+)", self.run(*command, **options).stdout)[1]

    def field(self, job, name):
        """One value for a job, and one for each element of an array."""
        return re.findall(rf"\b{name}=(\S*)", self.run("scontrol", "show", "job", job).stdout)

    def wait_until(self, condition):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not condition():
            assert time.monotonic() < deadline, self.run("scontrol", "show", "job").stdout
            time.sleep(0.05)

    def finish(self, job):
        """Wait for a job's end, sparing it the pause after a requeue. Returns its final states."""

        def ended():
            time.sleep(0.2)
            waiting = self.run("squeue", "-h", "--array", "--states=PD", "--format=%i %r").stdout
            for element in re.findall(r"(\S+) BeginTime", waiting):
                # A node refuses a job that comes back within the second in which it left.
                time.sleep(1.1)
                self.run("scontrol", "update", f"jobid={element}", "starttime=now")
            return all(state in ENDED for state in self.field(job, "JobState"))

        self.wait_until(ended)
        return self.field(job, "JobState")


@pytest.fixture(scope="package")
def running_cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    # The cluster lasts until its standard input closes, so it can't outlive a killed pytest.
    with subprocess.Popen(
        ["bash", REPOSITORY / "scripts/test_cluster.sh", "sh", "-c", "echo ready; cat"],
        env={**os.environ, "TEST_CLUSTER_FOLDER": str(folder)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        if process.stdout.readline() != "ready\n":
            reason = process.stderr.read().strip()
            if process.wait() == UNAVAILABLE and os.environ.get("DTWF_HPC_REQUIRE_SLURM") != "1":
                pytest.skip(reason)
            pytest.fail(reason, pytrace=False)
        yield Cluster(process.pid, folder)


@pytest.fixture
def cluster(running_cluster):
    yield running_cluster
    running_cluster.run("scancel", "--me")
