"""The batch script of a job file. The scripts in slurm/ are its counterparts for editing."""

import re
import sys
from collections.abc import Sequence
from pathlib import Path

from dtwf_hpc.errors import Interrupted
from dtwf_hpc.jobs.job import Job, Task
from dtwf_hpc.jobs.quoting import directive, shell_word

_LONGEST_LOG_NAME = 50
_DEFAULT_PLUGIN = r"""
# A site with no default MPI plugin would leave each rank alone in its own world.
if scontrol show config | grep -Eq '^MpiDefault *= *(none|\(null\))'; then
    export SLURM_MPI_TYPE=${SLURM_MPI_TYPE:-pmi2}
fi
"""
_SCRIPT = """\
#!/bin/bash
{directives}

{redirection}set -e
cd {folder}
{setup}set +e
{plugin}
# The ranks get time to exit by themselves, but don't wait for ever for one that died.
srun {mpi}--kill-on-bad-exit=0 --wait=30 --cpus-per-task="${{SLURM_CPUS_PER_TASK:-1}}" \\
    {python} -P -m dtwf_hpc run {job_file}{task}{overwrite}
status=$?
((status == {stopped})) || exit "$status"

# Slurm doesn't requeue at a time limit. The bound stops a job that gets nowhere.
if ((${{SLURM_RESTART_COUNT:-0}} >= {max_requeues})); then
    echo "Still unfinished after {max_requeues} requeues. Submit it again to go on." >&2
    exit {stopped}
fi
scontrol requeue "{job_id}"
"""


def log_folder(job: Job) -> Path:
    return (job.slurm.log_folder or job.path.parent).absolute()


def log_name(job: Job, job_id: str, task: str, array_id: str) -> str:
    name = re.sub(r"[^\w.-]+", "_", _job_name(job))[:_LONGEST_LOG_NAME]
    return f"slurm-{name}-" + (f"{array_id}_{task}.out" if job.slurm.array else f"{job_id}.out")


def batch_script(job: Job, tasks: Sequence[Task], overwrite: bool = False) -> str:
    """A job array gets an element for each of the ``tasks``."""
    slurm = job.slurm
    options: dict[str, str | bool] = {"job-name": _job_name(job), **slurm.options}
    if slurm.array:
        limit = f"%{slurm.array_limit}" if slurm.array_limit else ""
        options["array"] = _ranges([task.number for task in tasks]) + limit
    output, redirection = _logging(job)
    options |= {"output": output, "open-mode": "append"}
    options |= {"signal": f"USR1@{slurm.warning}", "requeue": True}
    return _SCRIPT.format(
        directives="\n".join(directive(option, value) for option, value in options.items()),
        redirection=redirection,
        folder=shell_word(str(job.path.parent.absolute())),
        setup="".join(f"{line}\n" for line in slurm.setup),
        plugin="" if slurm.mpi else _DEFAULT_PLUGIN,
        mpi=f"--mpi={shell_word(slurm.mpi)} " if slurm.mpi else "",
        python=shell_word(sys.executable),
        job_file=shell_word(str(job.path.absolute())),
        task=' --task "$SLURM_ARRAY_TASK_ID"' if slurm.array else "",
        overwrite=" --overwrite" if overwrite else "",
        stopped=Interrupted.exit_code,
        max_requeues=slurm.max_requeues,
        # For one of an array's elements, SLURM_JOB_ID would name the whole array.
        job_id="${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID" if slurm.array else "$SLURM_JOB_ID",
    )


def _job_name(job: Job) -> str:
    return str(job.slurm.options.get("job-name", job.path.stem))


def _logging(job: Job) -> tuple[str, str]:
    """The value of --output, and a line for the script where that can't spell the folder."""
    folder = str(log_folder(job))
    if folder.isprintable() and "\\" not in folder:
        return f"{folder.replace('%', '%%')}/{log_name(job, '%j', '%a', '%A')}", ""
    name = log_name(job, "${SLURM_JOB_ID}", "${SLURM_ARRAY_TASK_ID}", "${SLURM_ARRAY_JOB_ID}")
    return "/dev/null", f'exec >>{shell_word(folder)}/"{name}" 2>&1\n'


def _ranges(numbers: list[int]) -> str:
    """
    >>> _ranges([1, 2, 3, 5, 7, 8])
    '1-3,5,7-8'
    """
    members = set(numbers)
    firsts = [number for number in numbers if number - 1 not in members]
    lasts = [number for number in numbers if number + 1 not in members]
    return ",".join(str(a) if a == b else f"{a}-{b}" for a, b in zip(firsts, lasts, strict=True))
