"""The batch script of a job file. The scripts in slurm/ are its counterparts for editing."""

import re
import sys
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

from dtwf_hpc.errors import Interrupted
from dtwf_hpc.jobs.job import Job, Task
from dtwf_hpc.jobs.quoting import directive, shell_word
from dtwf_hpc.jobs.site import highest_array_index

_LONGEST_LOG_NAME = 50
OWN_ALLOCATION = r"""
# sbatch passes on the variables of a job that it is called from, and srun would obey them.
# So they go, and Slurm is asked what this job has: a site's limits can change that, too.
[[ -z ${SLURM_STEP_ID:-} ]] || unset SLURM_MPI_TYPE SLURM_DISTRIBUTION
unset "${!SLURM_STEP@}" "${!SLURM_NTASKS@}" "${!SLURM_MEM_@}" "${!SLURM_CPU_BIND@}" \
    "${!SLURM_GPUS@}" "${!SLURM_HET_@}" "${!SLURM_PTY_@}" "${!PMI_@}" "${!PMIX_SERVER_@}" \
    SLURM_{NPROCS,CPUS_PER_GPU,TRES_PER_TASK,THREADS_PER_CORE,OVERCOMMIT,LABELIO} \
    PMIX_{RANK,NAMESPACE} OMPI_COMM_WORLD_SIZE MPI_LOCALNRANKS
record=$(scontrol --all show job "$job") || exit
field() { grep -Eo "(^| )$1=[0-9.]+[MGT]?" <<<"$record" | tail -n 1 | cut -d= -f2; }
megabytes() { field "$1" | LC_ALL=C numfmt --from=iec --to-unit=1048576; }
tasks=$(field NumTasks) cpus=$(field CPUs/Task) nodes=$(field NumNodes)
# Newer releases count one task a node if only --ntasks-per-node is given.
filled=$((nodes * $(field NtasksPerN:B:S:C)))
((tasks > nodes || filled == 0 || filled * cpus > $(field NumCPUs))) || tasks=$filled
export SLURM_CPUS_PER_TASK=$cpus
[[ -z $(field MinMemoryCPU) ]] || export SLURM_MEM_PER_CPU=$(megabytes MinMemoryCPU)
[[ $(field MinMemoryNode) != [1-9]* ]] || export SLURM_MEM_PER_NODE=$(megabytes MinMemoryNode)
"""
_PLUGIN = """
# The site's default MPI plugin may be none, or one that this MPI library can't use.
((tasks == 1)) || export SLURM_MPI_TYPE=${{SLURM_MPI_TYPE:-$({program} doctor --plugin)}}
"""
_SCRIPT = """\
#!/bin/bash
{directives}

{redirection}job={job_id}
{own_allocation}
set -e
cd {folder}
{setup}set +e
{plugin}
# The ranks get time to exit by themselves, but don't wait for ever for one that died.
srun {mpi}--ntasks="$tasks" --cpus-per-task="$cpus" --export=ALL --kill-on-bad-exit=0 --wait=30 \\
    {program} run {job_file}{task}{overwrite}
status=$?
((status == {stopped})) || exit "$status"

# Slurm doesn't requeue at a time limit. The bound stops a job that gets nowhere.
if (($(field Restarts) >= {max_requeues})); then
    echo "Still unfinished after {max_requeues} requeues. Submit it again to go on." >&2
    exit {stopped}
fi
scontrol requeue "$job"
"""


def log_folder(job: Job) -> Path:
    return (job.slurm.log_folder or job.path.parent).absolute()


def log_name(job: Job, job_id: str, task: str, array_id: str) -> str:
    name = re.sub(r"[^\w.-]+", "_", _job_name(job))[:_LONGEST_LOG_NAME]
    return f"slurm-{name}-" + (f"{array_id}_{task}.out" if job.slurm.array else f"{job_id}.out")


def batch_scripts(job: Job, tasks: Sequence[Task], overwrite: bool = False) -> list[str]:
    """One script, or as many job arrays as it takes to give each of the ``tasks`` an element.

    A site bounds an array's indices, so later arrays count their tasks from an offset.
    """
    if not job.slurm.array:
        return [_batch_script(job, [], 0, overwrite)]
    highest = highest_array_index()
    by_offset = groupby(tasks, lambda task: (task.number - 1) // highest * highest)
    return [
        _batch_script(job, [task.number - offset for task in group], offset, overwrite)
        for offset, group in by_offset
    ]


def _batch_script(job: Job, indices: list[int], offset: int, overwrite: bool) -> str:
    slurm = job.slurm
    options: dict[str, str | bool] = {"job-name": _job_name(job), **slurm.options}
    if slurm.array:
        limit = f"%{slurm.array_limit}" if slurm.array_limit else ""
        options["array"] = _ranges(indices) + limit
    output, redirection = _logging(job)
    options |= {"output": output, "open-mode": "append"}
    options |= {"signal": f"USR1@{slurm.warning}", "requeue": True}
    program = f"{shell_word(sys.executable)} -P -m dtwf_hpc"
    task = f"$(({offset} + SLURM_ARRAY_TASK_ID))" if offset else "$SLURM_ARRAY_TASK_ID"
    return _SCRIPT.format(
        own_allocation=OWN_ALLOCATION,
        directives="\n".join(directive(option, value) for option, value in options.items()),
        redirection=redirection,
        folder=shell_word(str(job.path.parent.absolute())),
        setup="".join(f"{line}\n" for line in slurm.setup),
        plugin="" if slurm.mpi else _PLUGIN.format(program=program),
        mpi=f"--mpi={shell_word(slurm.mpi)} " if slurm.mpi else "",
        program=program,
        job_file=shell_word(str(job.path.absolute())),
        task=f' --task "{task}"' if slurm.array else "",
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
