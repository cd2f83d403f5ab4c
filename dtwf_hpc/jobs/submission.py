"""Hand a job's script to sbatch."""

import os
import shutil
import subprocess
from pathlib import Path

from dtwf_hpc.errors import DtwfError, InputError
from dtwf_hpc.jobs.job import Job, Task
from dtwf_hpc.jobs.script import log_folder, log_name
from dtwf_hpc.jobs.survey import survey
from dtwf_hpc.runtime.resources import Ranks
from dtwf_hpc.storage.atomic import check_writable, reason_for

_USERS_OWN = ("SLURM_CONF", "SLURM_CLUSTERS", "SLURM_JWT", "PMIX_MCA_")


def unfinished_tasks(job: Job, overwrite: bool) -> list[Task]:
    """A task that could not start is refused now, rather than after its wait in the queue."""
    return [pending.task for pending in survey(job, Ranks(1, 1), overwrite).pending]


def script_bytes(script: str) -> bytes:
    """In the encoding of file names, whatever the terminal's is."""
    try:
        return os.fsencode(script)
    except UnicodeEncodeError:
        raise InputError("This locale can't spell the [slurm] table. Set LC_ALL=C.UTF-8.") from None


def _outside_any_job() -> dict[str, str]:
    """The environment, less what a job that encloses this command has put there."""
    if "SLURM_JOB_ID" not in os.environ:
        return dict(os.environ)
    kept = _USERS_OWN if "SLURM_STEP_ID" in os.environ else (*_USERS_OWN, "SLURM_MPI_TYPE")
    return {
        name: value
        for name, value in os.environ.items()
        if name.startswith(kept) or not name.startswith(("SLURM_", "PMI_", "PMIX_"))
    }


def submit(job: Job, script: str, after: str | None = None) -> tuple[str, Path]:
    """Returns Slurm's number for the job, and its log. For an array, * stands for the index.

    With ``after``, the job waits for the end of that one.
    """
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
        [sbatch, "--parsable", *([f"--dependency=afterany:{after}"] if after else [])],
        input=script_bytes(script),
        env=_outside_any_job(),
        capture_output=True,
    )
    if done.returncode or not done.stdout.strip():
        said = done.stderr.decode(errors="replace").replace("sbatch: error:", "")
        answer = " ".join(said.split()).rstrip(".")
        raise DtwfError(f"sbatch refused the job: {answer}. Check [slurm] in {job.path}.")
    number = done.stdout.split()[-1].decode().partition(";")[0]
    return number, folder / log_name(job, number, "*", number)
