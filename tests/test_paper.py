"""The command that reproduces Bhaskar, Clark and Song (2014)."""

import json
import re
import shutil
import subprocess
import sys
import tomllib
from dataclasses import replace

import pytest
from commands import REPOSITORY

import dtwf_hpc

pytestmark = pytest.mark.slow

# As the paper lays them out. Table 1 has a row for each k, and n = 2,000 and 20,000 for each model.
TABLE_1 = {
    2: "96.71 68.94 96.66 68.93 98.77 89.99 98.96 98.11",
    3: "3.21 22.93 3.26 22.93 1.22 9.25 1.03 1.87",
    4: "0.08 6.36 0.08 6.36 0.01 0.72 0.01 0.02",
}
TABLE_S1 = {
    20: "0.28 2.16 0.84 0.86",
    200: "24.97 30.86 19.44 24.79",
    2000: "91.12 92.18 90.81 92.53",
    20_000: "99.11 99.22 99.14 99.31",
}
# The paper's last digit is one too high in these cells.
ROUNDED_TWICE = {("bottlenecks", 2000): "92.17", ("gravel", 20_000): "99.13"}
MODELS = ["constant", "bottlenecks", "gravel", "tennessen"]
STATED_SIZES = {20, 200, 2000, 20_000, 20_170, 67_627, 1e6}


def reproduce(folder, *options, code):
    command = [sys.executable, "-m", "scripts.paper", "--job", folder / "paper.toml", *options]
    done = subprocess.run(command, cwd=REPOSITORY, capture_output=True, text=True, timeout=500)
    assert done.returncode == code, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def mergers_file(folder, model, n):
    return folder / "results" / "paper" / f"mergers-{model}-n{n}.h5"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Holds the paper's job, without the sample sizes that only smooth a curve."""
    job = tomllib.loads((REPOSITORY / "jobs" / "paper.toml").read_text())
    lines = [f"folder = {json.dumps(job['folder'])}"]
    for task in job["task"]:
        if task["command"] == "compare":
            task["n"] = [n for n in task["n"] if n in STATED_SIZES]
        lines += ["[[task]]", *(f"{key} = {json.dumps(value)}" for key, value in task.items())]
    folder = tmp_path_factory.mktemp("paper")
    (folder / "paper.toml").write_text("\n".join(lines))
    return folder


@pytest.fixture(scope="module")
def finished(folder):
    """A run that was stopped once, and started again."""
    assert reproduce(folder, "--max-runtime", "0.5", code=75).stdout == ""
    return reproduce(folder, code=0)


@pytest.mark.usefixtures("finished")
@pytest.mark.parametrize("k", TABLE_1)
def test_table_1(folder, k):
    row = [
        dtwf_hpc.load(mergers_file(folder, model, n)).percent_lost[k - 2]
        for model in MODELS
        for n in (2000, 20_000)
    ]
    assert [f"{percent:.2f}" for percent in row] == TABLE_1[k].split()


@pytest.mark.usefixtures("finished")
@pytest.mark.parametrize("n", TABLE_S1)
def test_table_s1(folder, n):
    for model, stated in zip(MODELS, TABLE_S1[n].split(), strict=True):
        percent = dtwf_hpc.load(mergers_file(folder, model, n)).percent_lost_in_multiple_drops
        assert f"{percent:.2f}" == ROUNDED_TWICE.get((model, n), stated)
        assert f"{round(percent, 3) + 1e-6:.2f}" == stated


def test_the_manual_shows_what_the_command_makes(folder, finished):
    page = (REPOSITORY / "docs" / "paper.md").read_text(encoding="utf-8")
    tables, statements, _ = finished.stdout.split("\n\n")
    assert (tables.count("| Table 1 "), tables.count("| Table S1 ")) == (24, 16)
    assert tables in page
    # Those of Figure 3 depend on the sample sizes that were left out.
    assert all(row in page for row in statements.splitlines() if not row.startswith("| Fig. 3"))
    drawn = {path.name for path in (folder / "results" / "paper" / "pictures").iterdir()}
    assert drawn == {*re.findall(r"\(images/(.+?)\)", page), "coalescent-error.png"}
    assert drawn <= {path.name for path in (REPOSITORY / "docs" / "images").iterdir()}


@pytest.mark.usefixtures("finished")
def test_a_mismatch_fails_even_where_the_paper_is_known_to_differ(folder, tmp_path):
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    for model in "constant", "bottlenecks":
        mergers = dtwf_hpc.load(path := mergers_file(tmp_path, model, 2000))
        # One unit in the last digit of Table S1.
        wrong = mergers.lost_in_multiple_drops + 1999e-4
        replace(mergers, lost_in_multiple_drops=wrong).save(path, overwrite=True)
    done = reproduce(tmp_path, code=1)
    assert done.stdout.count("MISMATCH") == 2
    assert "Table S1, Lost in multiple drops, Model 1, n = 2,000" in done.stderr
