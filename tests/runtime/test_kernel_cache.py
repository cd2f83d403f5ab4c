"""Kernels are compiled only when a run needs them, and kept where that is possible."""

import subprocess
import sys
import time

import pytest
from commands import command_line, environment, run

from dtwf_hpc.cli.progress import _Clock
from dtwf_hpc.numerics import compiler

SMALL = ("sfs", "--size", 50, "-n", 5, "--theory", "coalescent")
ONE_KERNEL = """\
import numba.core.caching, numba.experimental.function_type
{sabotage}
from dtwf_hpc.numerics.compiler import kernel
from dtwf_hpc.numerics.kernel_cache import announcing_compilation

@kernel("f8(f8)")
def doubled(x):
    return 2 * x

@kernel("f8(f8)")
def never_called(x):
    return x

with announcing_compilation(print):
    print(doubled(1.5))
"""


def kernels_in(folder):
    return sorted(path.parents[1].name.rpartition("-")[0] for path in folder.rglob("*.nbc"))


def run_one_kernel(folder, sabotage=""):
    if not (program := folder / "program.py").exists():
        program.write_text(ONE_KERNEL.format(sabotage=sabotage))
    env = environment({"NUMBA_CACHE_DIR": str(folder)})
    return subprocess.check_output([sys.executable, program], env=env, text=True)


def test_only_a_called_kernel_is_compiled_and_only_once(tmp_path):
    assert run_one_kernel(tmp_path).startswith("Compiling the kernels that this run needs")
    assert kernels_in(tmp_path) == ["doubled"]
    assert run_one_kernel(tmp_path) == "3.0\n"
    (entry,) = tmp_path.rglob("*.nbc")
    entry.write_bytes(entry.read_bytes()[:100])
    assert run_one_kernel(tmp_path).endswith("3.0\n")


def test_compiling_is_left_out_of_the_pace_of_a_run(monkeypatch):
    """Each compilation here takes 100 s of a made-up clock, and one starts within the other."""
    now = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    monkeypatch.setattr(compiler, "_seconds_compiling", 0.0)
    outer, inner = (compiler.Kernel(lambda x: x, "f8(f8)", False) for _ in range(2))

    def compile_slowly(dispatcher, signature, features):
        now[0] += 100
        dispatcher.compile(signature)
        if now[0] == 100:
            inner.compiled()

    monkeypatch.setattr(compiler, "load_or_compile", compile_slowly)
    clock = _Clock()
    clock.elapsed(0)
    outer.compiled()
    now[0] += 10
    assert (now[0], clock.left(0.25)) == (210, "about 30 s left")


@pytest.mark.parametrize("name", ["FunctionCache", "Cache._load_overload"])
def test_without_a_private_name_of_numbas_a_run_compiles_and_says_so(name, tmp_path):
    said = run_one_kernel(tmp_path, f"del numba.core.caching.{name}")
    assert "can't keep them with Numba" in said
    assert said.endswith("3.0\n")
    assert kernels_in(tmp_path) == []


@pytest.mark.parametrize("ranks", [None, pytest.param(2, marks=pytest.mark.mpi)])
def test_running_without_the_compiler_is_refused(ranks):
    said = run(*SMALL, ranks=ranks, env={"NUMBA_DISABLE_JIT": "1"}, code=2).stderr
    assert said.count("Error: NUMBA_DISABLE_JIT is set") == 1


@pytest.mark.mpi
@pytest.mark.slow
def test_ranks_compile_only_their_method_also_where_no_home_can_be_written(tmp_path):
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), "/proc/nowhere")
    env = environment(nowhere | {"TMPDIR": str(tmp_path)})
    together = [
        subprocess.Popen(
            command_line(*SMALL, ranks=ranks), env=env, text=True, stdout=-1, stderr=-1
        )
        for ranks in (2, None)
    ]
    (first, log), (second, other_log) = (process.communicate() for process in together)
    assert [process.returncode for process in together] == [0, 0]
    assert first == second
    assert max(log.count("Compiling"), other_log.count("Compiling")) == 1
    homes = {path.parent.name.rpartition("_")[0] for path in tmp_path.rglob("*.nbc")}
    assert "coalescent" in homes
    assert homes <= {"coalescent", "numerics"}
    assert "Compiling" not in run(*SMALL, env=env).stderr
