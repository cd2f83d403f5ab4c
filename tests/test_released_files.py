"""Files that released versions wrote. They are never made again, and must always open."""

import shutil
from pathlib import Path

import pytest
from commands import run
from comparing import assert_same_result

import dtwf_hpc
from dtwf_hpc.api.execution import Execution, execute

FILES = sorted(Path(__file__).parent.glob("fixtures/format-*/*.h5"))
CHECKPOINTS = [path for path in FILES if ".checkpoint" in path.name]
RESULTS = [path for path in FILES if path not in CHECKPOINTS]


def name_of(path):
    return f"{path.parent.name}/{path.name}"


def assert_right(result):
    assert_same_result(result, execute(result.request, Execution()), rtol=1e-9)


def test_none_has_gone_missing():
    assert (len(RESULTS), len(CHECKPOINTS)) == (4, 8)


@pytest.mark.parametrize("path", RESULTS, ids=name_of)
def test_a_result_opens_whole(path):
    assert_right(dtwf_hpc.load(path))


@pytest.mark.parametrize("path", CHECKPOINTS, ids=name_of)
def test_a_checkpoint_resumes(path, tmp_path):
    run("resume", shutil.copy(path, tmp_path / "old.checkpoint.h5"))
    result = dtwf_hpc.load(tmp_path / "old.h5")
    assert result.provenance.runs > 1
    assert_right(result)
