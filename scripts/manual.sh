#!/usr/bin/env bash
# Install into .venv, and build the manual into site/. Arguments, such as "serve", go to mkdocs.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/environment.sh
use_checkout docs
NO_MKDOCS_2_WARNING=1 exec mkdocs "${@:-build}"
