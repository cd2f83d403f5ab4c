"""A transposition that takes several rounds, on real ranks."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from commands import environment, launcher

pytestmark = pytest.mark.mpi


def transposed(matrix, case, folder, ranks, threads=1):
    """The state afterwards, and each rank's added bytes and whether it stopped."""
    np.save(folder / "matrix.npy", matrix)
    program = Path(__file__).with_name("transposing_program.py")
    command = [*launcher(ranks), sys.executable, program, case, folder, str(threads)]
    subprocess.run(command, env=environment(), check=True, timeout=120)
    reports = []
    for rank in range(ranks):
        with np.load(folder / f"{rank}.npz") as report:
            reports.append((report["rows"], int(report["added"]), bool(report["stopped"])))
    rows, added, stopped = zip(*reports, strict=True)
    return np.concatenate(rows), added, stopped


def numbered(height, width):
    return np.arange(float(height * width)).reshape(height, width)


def test_a_rank_holds_little_more_than_its_new_rows(tmp_path):
    matrix = numbered(2003, 3001)
    state, added, stopped = transposed(matrix, "plain", tmp_path, ranks=2, threads=2)
    assert np.array_equal(state, matrix.T)
    assert not any(stopped)
    # Whole messages would make it 2.5 shares.
    assert 1 < max(added) / (matrix.nbytes / 2) < 1.4


def test_a_rank_with_fewer_rows_than_rounds_still_sends(tmp_path):
    matrix = numbered(1_000_003, 4)
    assert np.array_equal(transposed(matrix, "plain", tmp_path, ranks=3)[0], matrix.T)


def test_a_signal_to_one_rank_in_the_first_round_leaves_the_old_state(tmp_path):
    matrix = numbered(2003, 1501)
    state, _, stopped = transposed(matrix, "signal", tmp_path, ranks=2)
    assert all(stopped)
    assert np.array_equal(state, matrix)
