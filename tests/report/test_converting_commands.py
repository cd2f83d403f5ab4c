import pytest
from commands import run

import dtwf_hpc


@pytest.fixture
def folder(results, tmp_path):
    for kind, result in results.items():
        result.save(tmp_path / f"{kind}.h5")
    return tmp_path


def test_export_passes_its_flags_on(results, folder):
    flags = "--fold", "--mutation-rate", "1e-8", "--length", "1,000"
    run("export", "sfs.h5", "-o", "a.fs", *flags, cwd=folder)
    dtwf_hpc.export(results["sfs"], folder / "b.fs", fold=True, mutation_rate=1e-8, length=1000)
    assert (folder / "a.fs").read_text() == (folder / "b.fs").read_text()
    run("export", "nlft.h5", "-o", "a.tsv", "--table", "distribution", cwd=folder)
    assert (folder / "a.tsv").read_text().startswith("generation\tlineages\tprobability\n")


def test_a_computing_command_exports_directly(results, tmp_path):
    run("sfs", "--size", 60, "-n", 12, "-o", "a.fs", cwd=tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["a.fs"]
    entries = (tmp_path / "a.fs").read_text().splitlines()[-2].split()
    assert list(map(float, entries[1:-1])) == pytest.approx(results["sfs"].branch_length / 120)


@pytest.mark.parametrize(
    ("command", "name", "message"),
    [("sfs", "a.txt", ".h5, .fs, .csv, .tsv or .json"), ("nlft", "a.fs", "holds a spectrum")],
)
def test_an_unsuitable_ending_is_refused_before_any_work(tmp_path, command, name, message):
    done = run(command, "--size", 60, "-n", 12, "-o", name, "--dry-run", cwd=tmp_path, code=2)
    assert message in done.stderr


def test_plot_overlays_one_kind_and_replaces_only_on_request(folder):
    (folder / "a.png").write_text("mine")
    assert "--overwrite" in run("plot", "sfs.h5", "-o", "a.png", cwd=folder, code=2).stderr
    mixed = run("plot", "sfs.h5", "nlft.h5", "-o", "a.png", "--overwrite", cwd=folder, code=2)
    assert "overlay sfs and nlft" in mixed.stderr
    assert (folder / "a.png").read_text() == "mine"
    run("plot", "sfs.h5", "sfs.h5", "-o", "a.png", "--overwrite", cwd=folder)
    assert (folder / "a.png").read_bytes().startswith(b"\x89PNG")


def test_models_draws_the_presets(tmp_path):
    run("models", "--plot", "a.svg", cwd=tmp_path)
    assert "tennessen" in (tmp_path / "a.svg").read_text()


@pytest.mark.parametrize("command", ["export", "plot"])
def test_help_has_an_example_and_imports_nothing_heavy(command):
    done = run(command, "--help", env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert f"  dtwf-hpc {command} " in done.stdout.partition("Example")[2]
    assert "numpy" not in done.stderr
