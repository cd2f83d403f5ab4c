#!/usr/bin/env bash
# From a spectrum to a history, with intervals. Run this in an empty folder.
set -euo pipefail
cp "$(dirname "$0")"/inputs/{boom,start,free}.yaml .

# In place of real data: the rare variants of 100,000 people, in ten million neutral bases.
dtwf-hpc sfs --model boom.yaml -n 200000 --max-count 200 -o truth.h5
dtwf-hpc export truth.h5 --mutation-rate 1.25e-8 --length 1e7 --seed 2 -o neutral.tsv

# 0.125 is the mutation rate times the length.
dtwf-hpc fit neutral.tsv -n 200000 --total-mutation-rate 0.125 --model start.yaml --free free.yaml -o fit.h5
dtwf-hpc plot fit.h5 -o history.png
dtwf-hpc export fit.h5 -o fitted.yaml
