#!/usr/bin/env bash
# Install into .venv, with an MPI and the test tools, and run the tests. Arguments go to pytest:
# --slow adds the slow tests, and -n 0 runs them one at a time.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/environment.sh
use_checkout mpich,dev
exec pytest --numprocesses 2 --dist loadgroup "$@"
