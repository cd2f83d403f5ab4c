#!/bin/bash
# Run each task of a job file as one element of a job array:
#
#     dtwf-hpc run jobs/grid.toml --dry-run        # lists the tasks: here, 1 to 32
#     sbatch --array=1-32 slurm/array.sbatch jobs/grid.toml
#
# Most sites allow no index above 1000. For tasks 1001 to 1500, give an offset:
#
#     sbatch --array=1-500 --export=ALL,TASK_OFFSET=1000 slurm/array.sbatch big.toml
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

index=${SLURM_ARRAY_TASK_ID:?Submit this script with --array=1-N, for a job file of N tasks.}
# For one of the elements, SLURM_JOB_ID would name the whole array.
job=${SLURM_ARRAY_JOB_ID}_$index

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

# Load any modules here.

srun --ntasks="$tasks" --cpus-per-task="$cpus" --export=ALL \
    dtwf-hpc run --task "$((${TASK_OFFSET:-0} + index))" "$@"
status=$?
((status == 75)) || exit "$status"

# Slurm doesn't requeue at a time limit. The bound stops a job that gets nowhere.
if (($(field Restarts) >= ${MAX_REQUEUES:-20})); then
    echo "Still unfinished after $(field Restarts) requeues. Submit it again to go on." >&2
    exit 75
fi
scontrol requeue "$job"
