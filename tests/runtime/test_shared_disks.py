"""Disks that are full, and locks as Lustre and NFS give them. The locks here are imitations."""

import errno
import fcntl
import os
import resource
import signal
import socket
import subprocess

import pytest
from commands import ALWAYS_SPREAD, command_line, environment
from comparing import assert_same_result

import dtwf_hpc
from dtwf_hpc.storage import lock
from dtwf_hpc.storage.atomic import atomic_file


def test_a_run_on_another_host_spares_a_checkpoint_that_is_being_written(tmp_path, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", lambda *_: None)
    output, checkpoint = tmp_path / "out.h5", tmp_path / "out.checkpoint.h5"
    with lock.output_lock(output), atomic_file(checkpoint) as file:
        file.write(b"half")
        monkeypatch.setattr(socket, "gethostname", lambda: "another node")
        dtwf_hpc.sfs(size=9, n=3, output=output)
    assert checkpoint.read_bytes() == b"half"


def test_another_users_lock_on_nfs_is_respected(tmp_path, monkeypatch):
    def as_on_nfs(descriptor, operation, flock=fcntl.flock):
        is_reader = fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY
        if is_reader and operation & fcntl.LOCK_EX:
            raise OSError(errno.EBADF, "Bad file descriptor")
        flock(descriptor, operation)

    monkeypatch.setattr(fcntl, "flock", as_on_nfs)
    monkeypatch.setattr(lock, "_PATIENCE_SECONDS", 0.2)
    output, name = tmp_path / "out.h5", tmp_path / ".out.h5.lock"
    with lock.output_lock(output):
        monkeypatch.setattr(lock, "_open", lambda name: (os.open(name, os.O_RDONLY), False))
        with pytest.raises(dtwf_hpc.InputError, match="Another run"):
            dtwf_hpc.sfs(size=9, n=3, output=output)
        assert name.exists()
    name.touch()  # Its owner was killed.
    assert dtwf_hpc.sfs(size=9, n=3, output=output).sample_size == 3


def test_a_checkpoint_that_does_not_fit_ends_only_a_run_that_must_stop(tmp_path):
    def limited(size, *flags):
        def limit_file_size():
            signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
            resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

        command = "sfs", "--size", 1500, "-n", 1500, "--method", "band", "-o", "out.h5", *flags
        return subprocess.run(
            command_line(*command),
            cwd=tmp_path,
            env=environment(ALWAYS_SPREAD),
            capture_output=True,
            text=True,
            preexec_fn=limit_file_size,
        )

    expected = dtwf_hpc.sfs(size=1500, n=1500, method="band")
    stopped = limited(600, "--max-runtime", 0)
    assert stopped.returncode == 1
    assert "Error: Could not write out.checkpoint.h5" in stopped.stderr
    done = limited(60_000, "--checkpoint-every", 0)
    assert done.returncode == 0, done.stderr
    assert "Warning: Could not write out.checkpoint.h5: File too large." in done.stderr
    assert_same_result(dtwf_hpc.load(tmp_path / "out.h5"), expected)
