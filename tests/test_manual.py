"""The manual's examples run, and print what it says that they print."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from commands import REPOSITORY, environment

PAGES = [REPOSITORY / "README.md", *sorted(REPOSITORY.glob("docs/*.md"))]


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.M | re.S)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [pytest.param("README.md", marks=pytest.mark.mpi), "docs/tutorial.md", "docs/python.md"]
)
def test_examples(page, tmp_path):
    text = (REPOSITORY / page).read_text()
    env = environment({"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"})
    for name, content in re.findall(r"Save this as `(.+?)`.*?```\w+\n(.*?)```", text, re.S):
        (tmp_path / name).write_text(content)
    for command, shown in re.findall(
        r"^\$ (.*)\n((?:[^$\n].*\n)*)", "".join(blocks(text, "console")), re.M
    ):
        done = subprocess.run(
            command, shell=True, cwd=tmp_path, env=env, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        printed = iter(done.stdout.splitlines())
        for line in shown.splitlines():
            assert line == "..." or line in printed, f"{line!r} is not next in\n{done.stdout}"
    program = "".join(blocks(text, "python"))
    assert program
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)
    for name in re.findall(
        r'(?:-o |")([\w-]+\.(?:h5|png|pdf|fs))', "".join(blocks(text, r"(?:console|python)"))
    ):
        assert (tmp_path / name).stat().st_size > 1000


def test_the_quick_start_runs_the_command_that_the_readme_shows():
    command = blocks(PAGES[0].read_text(), "console")[0].splitlines()[0].removeprefix("$ ")
    assert command in (REPOSITORY / "scripts/quickstart.sh").read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
