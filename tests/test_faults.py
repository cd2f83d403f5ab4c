"""A few seeded rounds of scripts/faults.py: one each of band, diagonal and gene flow."""

import subprocess
import sys

import pytest
from commands import REPOSITORY


@pytest.mark.mpi
@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="The script finds its ranks through /proc.")
def test_killed_runs_resume_to_the_right_result():
    done = subprocess.run(
        [sys.executable, REPOSITORY / "scripts/faults.py", "--kills=6", "--kills-per-round=2"],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    counts = {name: int(n) for n, name in (x.split(None, 1) for x in done.stdout.splitlines())}
    assert counts["kills"] >= 6
    assert counts["kills during a checkpoint write"] >= 1
    assert counts["rounds with the right result"] >= 3
