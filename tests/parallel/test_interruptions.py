"""Signals and kills, sent to real processes."""

import contextlib
import os
import pty
import signal
import subprocess
import time

import pytest
from commands import ALWAYS_SPREAD, command_line, environment, run
from comparing import assert_same_result

import dtwf_hpc
from dtwf_hpc.storage.checkpoint import open_checkpoint

pytestmark = [pytest.mark.mpi, pytest.mark.slow]
JOBS = {"band": ("gravel", 3000), "diagonal": ("gravel", 60_000)}


def job(method, folder):
    model, n = JOBS[method]
    return ["sfs", "--model", model, "-n", n, "--method", method, "-o", folder / "out.h5"]


@contextlib.contextmanager
def running(arguments, checkpoint, steps, ranks=None):
    """A run that has taken at least this many steps, and checkpoints after each."""
    command = command_line(*arguments, "--checkpoint-every", 0, ranks=ranks)
    env = environment(ALWAYS_SPREAD)
    with subprocess.Popen(
        command, env=env, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as process:
        try:
            while not (checkpoint.exists() and steps_in(checkpoint) >= steps):
                assert process.poll() is None
                time.sleep(0.01)
            yield process
        finally:
            process.kill()


def steps_in(checkpoint):
    with open_checkpoint(checkpoint) as stored:
        return stored.tree["steps"]


@pytest.mark.parametrize("number", [signal.SIGUSR1, signal.SIGTERM, signal.SIGINT, signal.SIGHUP])
@pytest.mark.parametrize("flags", [(), ("--ranks", 2)])
def test_a_signal_checkpoints_and_exits_75(number, flags, tmp_path):
    checkpoint = tmp_path / "out.checkpoint.h5"
    with running([*job("diagonal", tmp_path), *flags], checkpoint, steps=3) as process:
        os.killpg(process.pid, number)
        assert process.wait(60) == 75
        log = process.stderr.read()
        assert log.count("Run the same command again") == 1
        assert f"Stopped on {number.name}," in log
    run("resume", checkpoint)
    assert_same_result(dtwf_hpc.load(tmp_path / "out.h5"), dtwf_hpc.sfs(*JOBS["diagonal"]))


@pytest.mark.parametrize(("method", "before", "after"), [("band", 2, 3), ("diagonal", 3, 2)])
def test_a_killed_run_resumes_on_other_ranks_and_skips_what_is_done(
    method, before, after, tmp_path
):
    checkpoint, steps = tmp_path / "out.checkpoint.h5", []
    expected = dtwf_hpc.sfs(
        *JOBS[method], method=method, progress=lambda _, label: steps.append(label)
    )
    with running(job(method, tmp_path), checkpoint, len(steps) * 2 // 3, ranks=before) as process:
        os.killpg(process.pid, signal.SIGKILL)
        process.communicate()
    done, copy, rest = steps_in(checkpoint), tmp_path / "copy.checkpoint.h5", []
    copy.write_bytes(checkpoint.read_bytes())
    dtwf_hpc.sfs(
        *JOBS[method], output=tmp_path / "copy.h5", progress=lambda _, label: rest.append(label)
    )
    assert rest == steps[done:]
    log = run(*job(method, tmp_path), ranks=after, env=ALWAYS_SPREAD).stderr
    assert f"after {done:,} steps" in log
    assert_same_result(dtwf_hpc.load(tmp_path / "out.h5"), expected)


def test_a_signal_cuts_a_long_step_short(tmp_path):
    """The step after the forward pass takes many seconds."""
    arguments = "sfs", "--size", 80_000, "-n", 80_000, "--theory", "hybrid", "--switch", 2
    arguments += "--method", "band", "-o", tmp_path / "out.h5"
    with running(arguments, tmp_path / "out.checkpoint.h5", steps=5, ranks=2) as process:
        process.send_signal(signal.SIGUSR1)
        assert process.wait(120) == 75
    assert steps_in(tmp_path / "out.checkpoint.h5") == 5


@pytest.mark.parametrize("flags", [(), ("--ranks", 2)])
def test_a_lost_terminal_saves_the_work(flags, tmp_path):
    window, terminal = pty.openpty()
    command = command_line(*job("band", tmp_path), "-n", 20_000, *flags)
    env = environment({"TERM": "xterm"})
    with subprocess.Popen(command, env=env, preexec_fn=lambda: os.login_tty(terminal)) as process:
        os.close(terminal)
        shown = b""
        while b"%" not in shown:
            shown += os.read(window, 4096)
        os.close(window)
        assert process.wait(60) == 75
    assert steps_in(tmp_path / "out.checkpoint.h5") > 0


def test_under_nohup_a_hang_up_changes_nothing(tmp_path):
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        with running(job("diagonal", tmp_path), tmp_path / "out.checkpoint.h5", 1) as process:
            process.send_signal(signal.SIGHUP)
            assert process.wait(120) == 0
    finally:
        signal.signal(signal.SIGHUP, before)


def test_max_runtime_on_ranks(tmp_path):
    run(*job("diagonal", tmp_path), "--max-runtime", 0.01, ranks=2, code=75)
    run(*job("diagonal", tmp_path), ranks=1)
    assert dtwf_hpc.load(tmp_path / "out.h5").provenance.runs == 2


def test_a_second_ctrl_c_quits_local_ranks(tmp_path):
    """With an empty cache, the ranks are busy compiling and can't stop yet."""
    command = command_line("sfs", "--size", 9, "-n", 5, "-o", tmp_path / "out.h5", "--ranks", 2)
    env = environment({"NUMBA_CACHE_DIR": str(tmp_path)})
    with subprocess.Popen(command, env=env, stderr=subprocess.PIPE, text=True) as process:
        assert any("Compiling" in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        time.sleep(1.2)
        process.send_signal(signal.SIGINT)
        assert "Interrupted" in process.stderr.read()
    assert process.returncode == 1
    assert not (tmp_path / "out.h5").exists()
