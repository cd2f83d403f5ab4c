#!/usr/bin/env bash
# Install into .venv, with an MPI, and compute the million-sample spectrum on two ranks.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/environment.sh
use_checkout mpich
exec mpiexec -n 2 dtwf-hpc sfs --model tennessen -n 1000000 -o tennessen.h5 "$@"
