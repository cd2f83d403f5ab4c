#!/usr/bin/env bash
# Is the coalescent good enough for my sample? Run this in an empty folder.
set -euo pipefail
cp "$(dirname "$0")"/inputs/boom.yaml .

# The error depends on the history, so give your own, and try sizes around that of your sample.
dtwf-hpc compare --model boom.yaml -n 200,2000,20000,200000 --max-count 3 -o compared.h5
dtwf-hpc plot compared.h5 -o coalescent.png
