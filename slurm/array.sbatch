#!/bin/bash
# Run each task of a job file as one element of a job array:
#
#     dtwf-hpc run jobs/grid.toml --dry-run        # lists the tasks: here, 1 to 32
#     sbatch --array=1-32 slurm/array.sbatch jobs/grid.toml
#
# dtwf-hpc must be on the PATH. Each element is one process, with a thread for each of its CPUs.
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=2G
#SBATCH --time=1:00:00
#SBATCH --job-name=dtwf-hpc
# Two minutes before the limit, the task is told to write a checkpoint and exit with 75.
#SBATCH --signal=USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

task=${SLURM_ARRAY_TASK_ID:?Submit this script with --array=1-N, for a job file of N tasks.}
srun --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" dtwf-hpc run --task "$task" "$@"
status=$?
((status == 75)) || exit "$status"

# Slurm doesn't requeue at a time limit. The bound stops a job that gets nowhere.
if ((${SLURM_RESTART_COUNT:-0} >= ${MAX_REQUEUES:-20})); then
    echo "Still unfinished after ${SLURM_RESTART_COUNT:-0} requeues. Submit it again to go on." >&2
    exit 75
fi
# For one of the elements, SLURM_JOB_ID would name the whole array.
scontrol requeue "${SLURM_ARRAY_JOB_ID}_$task"
