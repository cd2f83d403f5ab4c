import os
import subprocess

from commands import REPOSITORY, run
from hypothesis import given
from hypothesis import strategies as st

from dtwf_hpc.jobs.quoting import shell_word
from dtwf_hpc.jobs.script import OWN_ALLOCATION

ARRAY = """\
size = 100
n = [2, 3, 4, 5]
[slurm]
array = true
array-limit = 2
time = 04:00:00
account = 1234
exclusive = true
mpi = "pmix"
setup = ["module load openmpi"]
"""


def test_a_dry_run_prints_a_script_for_the_unfinished_tasks(tmp_path):
    (job := tmp_path / "job.toml").write_text(ARRAY)
    run("run", job, "--task", 2)
    script = run("submit", job, "--dry-run").stdout
    lines = script.splitlines()
    for option in ("array=1,3-4%2", "time=04:00:00", "account=1234", "exclusive", "requeue"):
        assert f"#SBATCH --{option}" in lines
    assert script.index("\nmodule load openmpi\n") < script.index("srun --mpi=pmix ")
    subprocess.run(["bash", "-n"], input=script, text=True, check=True)


def test_the_shipped_scripts_find_their_allocation_as_submitted_ones_do():
    for name in "requeue", "array":
        assert OWN_ALLOCATION in (REPOSITORY / f"slurm/{name}.sbatch").read_text()


def test_without_slurm_the_message_points_to_run(tmp_path):
    (job := tmp_path / "job.toml").write_text(ARRAY)
    assert "dtwf-hpc run" in run("submit", job, env={"PATH": str(tmp_path)}, code=2).stderr


@given(st.text(st.sampled_from("a1 '\"$`\\\n\r\t!#%*~é\x1b\udcff"), max_size=12))
def test_the_shell_reads_a_quoted_word_back(text):
    word = shell_word(text)
    assert word.isprintable()
    assert subprocess.check_output(["bash", "-c", f"printf %s {word}"]) == os.fsencode(text)
