"""Hand a job's script to sbatch."""

import shutil
import subprocess
from pathlib import Path

from dtwf_hpc.errors import DtwfError, InputError
from dtwf_hpc.jobs.job import Job, Task
from dtwf_hpc.jobs.script import log_folder, log_name
from dtwf_hpc.jobs.survey import survey
from dtwf_hpc.runtime.resources import Ranks
from dtwf_hpc.storage.atomic import check_writable, reason_for


def unfinished_tasks(job: Job, overwrite: bool) -> list[Task]:
    """A task that could not start is refused now, rather than after its wait in the queue."""
    return [pending.task for pending in survey(job, Ranks(1, 1), overwrite).pending]


def submit(job: Job, script: str) -> tuple[str, Path]:
    """Returns Slurm's number for the job, and its log. For an array, * stands for the task."""
    if (sbatch := shutil.which("sbatch")) is None:
        raise InputError(
            "There is no sbatch here. Submit from a cluster's login node, "
            "or compute on this machine with dtwf-hpc run."
        )
    folder = log_folder(job)
    # A job whose log can't be opened fails without a word.
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Can't create {folder}: {reason_for(error)}. Choose another log-folder."
        ) from None
    check_writable(folder / "slurm.out")
    done = subprocess.run(
        [sbatch, "--parsable"],
        input=script,
        capture_output=True,
        text=True,
        errors="replace",
    )
    if done.returncode or not done.stdout.strip():
        answer = " ".join(done.stderr.replace("sbatch: error:", "").split()).rstrip(".")
        raise DtwfError(f"sbatch refused the job: {answer}. Check [slurm] in {job.path}.")
    number = done.stdout.split()[-1].partition(";")[0]
    return number, folder / log_name(job, number, "*", number)
