"""What is at an output's name, and at its checkpoint's, is never misused or lost."""

import os
import random
import resource
import shutil
import signal
import subprocess
import time

import h5py
import pytest
from commands import ALWAYS_SPREAD, command_line, environment, run
from comparing import assert_same_result
from computations import arguments, compute

import dtwf_hpc
from dtwf_hpc import InputError
from dtwf_hpc.storage import atomic
from dtwf_hpc.storage.lock import output_lock


@pytest.fixture
def output(tmp_path):
    return tmp_path / "out.h5"


@pytest.fixture
def checkpoint(output):
    with pytest.raises(dtwf_hpc.Interrupted) as stop:
        compute("diagonal", output.parent, output=output, max_runtime=0)
    assert stop.value.checkpoint == output.with_name("out.checkpoint.h5")
    return stop.value.checkpoint


def assert_refused(checkpoint, cause, name="diagonal"):
    before, output = checkpoint.read_bytes(), checkpoint.with_name("out.h5")
    with pytest.raises(InputError, match=cause):
        compute(name, checkpoint.parent, output=output)
    assert checkpoint.read_bytes() == before
    assert not output.exists()


@pytest.mark.parametrize("kept", [0, 0.001, 0.5, 0.9999])
def test_a_truncated_checkpoint(checkpoint, kept):
    os.truncate(checkpoint, int(kept * checkpoint.stat().st_size))
    assert_refused(checkpoint, "truncated")


def test_a_flipped_bit_anywhere(checkpoint):
    good, rng = checkpoint.read_bytes(), random.Random(4)
    for place in [*range(0, 900, 9), *rng.sample(range(len(good)), 150)]:
        damaged = bytearray(good)
        damaged[place] ^= 1 << rng.randrange(8)
        checkpoint.write_bytes(damaged)
        assert_refused(checkpoint, "checksum|truncated")


def test_a_checkpoint_from_a_newer_format(checkpoint):
    with h5py.File(checkpoint, "r+") as file:
        file.attrs["format_version"] = 2
    assert_refused(checkpoint, "format 2, newer")
    assert "newer" in run("resume", checkpoint, code=2).stderr


@pytest.mark.parametrize(
    ("name", "cause"), [("band", "--method diagonal, not band"), ("nlft", "command sfs, not nlft")]
)
def test_a_checkpoint_of_other_inputs(checkpoint, name, cause):
    assert_refused(checkpoint, cause, name)
    result = compute(name, checkpoint.parent, output=checkpoint.with_name("out.h5"), overwrite=True)
    assert result.provenance.runs == 1
    assert not checkpoint.exists()


def test_an_edited_model_is_another_input(checkpoint, output):
    model = output.with_name("model.yaml")
    model.write_text(model.read_text().replace("1500", "1501"))
    with pytest.raises(InputError, match="another population history"):
        dtwf_hpc.sfs(model, 4000, output=output)


def test_auto_and_overwrite_both_keep_a_matching_checkpoint(checkpoint, output):
    result = dtwf_hpc.sfs(output.with_name("model.yaml"), 4000, output=output, overwrite=True)
    assert (result.method, result.provenance.runs) == ("diagonal", 2)


def test_resume_needs_only_the_checkpoint(checkpoint, tmp_path):
    expected = compute("diagonal", tmp_path)
    (tmp_path / "model.yaml").unlink()
    (tmp_path / "moved").mkdir()
    moved = checkpoint.rename(tmp_path / "moved" / "new.checkpoint.h5")
    assert "Finish it with" in run("show", moved).stdout
    run("resume", moved)
    assert_same_result(dtwf_hpc.load(moved.with_name("new.h5")), expected)
    assert not moved.exists()
    assert "is a result" in run("resume", moved.with_name("new.h5"), code=2).stderr


def test_a_finished_result_is_left_as_it_is(checkpoint, output):
    spent = shutil.copy(checkpoint, output.with_name("copy"))
    compute("diagonal", output.parent, output=output)
    written = output.stat().st_mtime_ns
    spent.rename(checkpoint)
    assert "already" in run(*arguments("diagonal", output.parent), "-o", output).stderr
    assert "--overwrite" in run(*arguments("band", output.parent), "-o", output, code=2).stderr
    assert output.stat().st_mtime_ns == written
    assert not checkpoint.exists()


def test_other_files_are_replaced_only_on_request(output):
    output.write_text("my thesis")
    result = dtwf_hpc.sfs(size=10, n=3)
    for attempt in lambda: result.save(output), lambda: dtwf_hpc.sfs(size=10, n=3, output=output):
        with pytest.raises(InputError, match="--overwrite"):
            attempt()
    assert output.read_text() == "my thesis"
    result.save(output, overwrite=True)
    result.save(output)
    assert_same_result(dtwf_hpc.load(output), result, rtol=0)


@pytest.mark.parametrize("ranks", [None, pytest.param(2, marks=pytest.mark.mpi)])
@pytest.mark.parametrize("flags", [(), ("--checkpoint-every", 0)], ids=["result", "checkpoint"])
@pytest.mark.slow
def test_a_full_disk_leaves_the_last_checkpoint(checkpoint, output, ranks, flags):
    """A real file system, with room for the one checkpoint and little more."""
    disk, folder = output.with_name("disk"), output.parent
    disk.mkdir()
    private = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    mount = f'mount -t tmpfs -o size={checkpoint.stat().st_size + 9000} tmpfs "$0"'
    if not shutil.which("unshare") or subprocess.run([*private, mount, disk]).returncode:
        pytest.skip("This user may not mount a small file system.")
    script = f'{mount} && cp "$0"/../out.checkpoint.h5 "$0" && "$@"'
    script += '; code=$?; cp -r "$0" "$0"2; exit $code'
    command = command_line(
        *arguments("diagonal", folder), "-o", disk / "out.h5", *flags, ranks=ranks
    )
    done = subprocess.run(
        [*private, script, disk, *command],
        capture_output=True,
        text=True,
        env=environment(ALWAYS_SPREAD),
    )
    assert done.returncode == 1, done.stderr
    assert done.stderr.count("Error: Could not write") == 1
    assert done.stderr.count("No space left on device") == 1 + bool(flags)
    assert "Traceback" not in done.stderr
    (left,) = output.with_name("disk2").iterdir()
    assert left.read_bytes() == checkpoint.read_bytes()


@pytest.mark.parametrize("limit", [1, 600, 5000, 20_000])
@pytest.mark.slow
def test_a_write_that_fails_at_any_point(checkpoint, output, limit):
    def limit_file_size():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    command = command_line(
        *arguments("diagonal", output.parent), "-o", output, "--checkpoint-every", 0
    )
    done = subprocess.run(command, capture_output=True, text=True, preexec_fn=limit_file_size)
    assert done.returncode == 1
    assert "File too large" in done.stderr
    assert "Traceback" not in done.stderr
    assert compute("diagonal", output.parent, output=output).provenance.runs == 2


@pytest.mark.slow
def test_a_second_run_is_turned_away(output):
    with output_lock(output):
        assert "Another run" in run("sfs", "--size", 9, "-n", 3, "-o", output, code=2).stderr


@pytest.mark.slow
def test_racing_runs_leave_one_whole_result(output):
    racers = {
        n: subprocess.Popen(command_line("sfs", "--model", "gravel", "-n", n, "-o", output, "-q"))
        for n in (5000, 6000)
    }
    codes = {process.wait(): n for n, process in racers.items()}
    assert codes.keys() == {0, 2}
    assert_same_result(dtwf_hpc.load(output), dtwf_hpc.sfs("gravel", codes[0]))


def test_what_a_killed_run_leaves_blocks_nothing(output):
    """A file from this host goes at once, and one from another when it is old."""
    elsewhere = output.with_name(".out.checkpoint.h5.89abcdef.partial")
    for path in output.with_name(".out.h5.lock"), atomic._new_partial(output), elsewhere:
        path.write_text("left over")
    os.utime(elsewhere, (time.time() - 600,) * 2)
    dtwf_hpc.sfs(size=9, n=3, output=output)
    assert list(output.parent.iterdir()) == [output]


def test_hdf5_locks_play_no_part(output):
    dtwf_hpc.sfs(size=9, n=3, output=output)
    with h5py.File(output, "r", locking=True):
        run(
            "sfs",
            "--size",
            9,
            "-n",
            4,
            "-o",
            output,
            "--overwrite",
            env={"HDF5_USE_FILE_LOCKING": "TRUE"},
        )
    assert dtwf_hpc.load(output).sample_size == 4


def test_a_finished_result_needs_neither_the_lock_nor_a_writable_folder(output):
    result = dtwf_hpc.sfs(size=9, n=3, output=output)
    with output_lock(output):
        output.parent.chmod(0o555)
        again = dtwf_hpc.sfs(size=9, n=3, output=output)
        output.parent.chmod(0o755)
    assert again.provenance == result.provenance
