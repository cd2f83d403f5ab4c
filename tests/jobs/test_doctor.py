import pytest
from commands import run


@pytest.mark.mpi
def test_three_ranks_exchange():
    report = run("doctor", "--ranks", 3).stdout
    assert report.count("Ranks: 3") == report.count("Test exchange: passed") == 1
    assert "MPI library: none" not in report


def test_a_missing_library_is_reported_with_its_fix(tmp_path):
    report = run("doctor", env={"MPI4PY_LIBMPI": str(tmp_path / "libmpi.so")}).stdout
    assert "MPI library: none" in report
    assert "pip install mpich" in report
