"""Trouble with the terminal or with standard output gets a message, never a traceback."""

import subprocess
import sys
from pathlib import Path

import pytest
from commands import command_line, environment, run

SMALL = ("sfs", "--size", 9, "-n", 3, "-q")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="There is no full device.")
@pytest.mark.parametrize(
    "arguments", [("--help",), SMALL, pytest.param((*SMALL, "--ranks", 2), marks=pytest.mark.mpi)]
)
def test_standard_output_on_a_full_disk(arguments):
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(
            command_line(*arguments), env=environment(), stdout=full, stderr=subprocess.PIPE
        )
    assert done.returncode == 1
    assert done.stderr == b"Error: Could not write to standard output: No space left on device.\n"


def test_a_name_that_the_terminal_cannot_spell(tmp_path):
    model = tmp_path / "Größe.yaml"
    model.write_text("time_units: generations\ndemes: [{name: a, epochs: [{start_size: 9}]}]\n")
    done = run("sfs", "--model", model, "-n", 3, env={"PYTHONIOENCODING": "ascii"})
    assert r"Gr\xf6\xdfe" in done.stdout


@pytest.mark.parametrize("module", ["click", "h5py"])
def test_ctrl_c_during_an_import(module):
    """The import fails with an error of its own, as those of compiled libraries do."""
    code = f"""
import signal, sys
class Interrupting:
    def find_spec(self, name, *_):
        if name == {module!r}:
            try: signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt: raise ImportError("initialization failed") from None
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Interrupting())
from dtwf_hpc.cli.main import main
main()
"""
    done = subprocess.run([sys.executable, "-c", code, "show", "a.h5"], capture_output=True)
    assert done.returncode == 1
    assert done.stderr == b"Interrupted. Any earlier checkpoint is untouched.\n"
