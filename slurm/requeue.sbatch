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

# A site with no default MPI plugin would leave each rank alone in its own world.
if scontrol show config | grep -Eq '^MpiDefault *= *(none|\(null\))'; then
    export SLURM_MPI_TYPE=${SLURM_MPI_TYPE:-pmi2}
fi

# The ranks get time to exit by themselves, but don't wait for ever for one that died.
srun --kill-on-bad-exit=0 --wait=30 --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" dtwf-hpc "$@"
status=$?
((status == 75)) || exit "$status"

# Slurm doesn't requeue at a time limit. The bound stops a job that gets nowhere.
if ((${SLURM_RESTART_COUNT:-0} >= ${MAX_REQUEUES:-20})); then
    echo "Still unfinished after ${SLURM_RESTART_COUNT:-0} requeues. Submit it again to go on." >&2
    exit 75
fi
scontrol requeue "$SLURM_JOB_ID"
