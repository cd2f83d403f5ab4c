#!/usr/bin/env bash
# From a fitted history to fitness effects. Run this in an empty folder, or after example 2.
set -euo pipefail
[[ -e fit.h5 ]] || "$(dirname "$0")"/2-fit-a-history.sh >/dev/null

# In place of real data: the same people's variants in twenty million bases under selection.
dtwf-hpc sfs --model boom.yaml -n 200000 --max-count 200 --dfe gamma:shape=0.2,mean=-0.01 -o harmful.h5
dtwf-hpc export harmful.h5 --mutation-rate 1.25e-8 --length 2e7 --seed 3 -o missense.tsv

# The history is the fitted one, not the true one.
dtwf-hpc dfe missense.tsv -n 200000 --total-mutation-rate 0.25 --model fit.h5 -o gamma.h5
dtwf-hpc plot gamma.h5 -o effects.png
