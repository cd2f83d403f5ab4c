#!/bin/bash
# Run dtwf-hpc until it is done, over as many time limits as that takes:
#
#     sbatch slurm/requeue.sbatch run jobs/tennessen.toml
#     sbatch --ntasks=32 slurm/requeue.sbatch sfs --model gravel -n 5e4 --method band -o band.h5
#
# dtwf-hpc must be on the PATH. Its --dry-run suggests values for the next three lines.
#SBATCH --ntasks=2
#SBATCH --mem-per-cpu=2G
#SBATCH --time=1:00:00
#SBATCH --job-name=dtwf-hpc
# Two minutes before the limit, the ranks are told to write a checkpoint and exit with 75.
#SBATCH --signal=USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

job=$SLURM_JOB_ID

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

# The site's default MPI plugin may be none, or one that this MPI library can't use.
((tasks == 1)) || export SLURM_MPI_TYPE=${SLURM_MPI_TYPE:-$(dtwf-hpc doctor --plugin)}

# The ranks get time to exit by themselves, but don't wait for ever for one that died.
srun --ntasks="$tasks" --cpus-per-task="$cpus" --export=ALL --kill-on-bad-exit=0 --wait=30 \
    dtwf-hpc "$@"
status=$?
((status == 75)) || exit "$status"

# Slurm doesn't requeue at a time limit. The bound stops a job that gets nowhere.
if (($(field Restarts) >= ${MAX_REQUEUES:-20})); then
    echo "Still unfinished after $(field Restarts) requeues. Submit it again to go on." >&2
    exit 75
fi
scontrol requeue "$job"
