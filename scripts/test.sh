#!/usr/bin/env bash
# Install into .venv, with an MPI and the test tools, and run the tests. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/environment.sh
use_checkout mpich,dev
exec pytest "$@"
