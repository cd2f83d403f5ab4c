#!/usr/bin/env bash
# A model with gene flow, on Slurm if there is one. Run this in an empty folder.
set -euo pipefail
cp "$(dirname "$0")"/inputs/island.{yaml,toml} .

dtwf-hpc models island.yaml --deme island --plot island.png
if command -v sbatch >/dev/null && scontrol ping >/dev/null 2>&1; then
    # "dtwf-hpc submit island.toml" would do, but here we wait for the job.
    dtwf-hpc submit island.toml --dry-run >island.sbatch
    sbatch --wait island.sbatch
else
    dtwf-hpc run island.toml
fi
dtwf-hpc show with-migrants.h5 --rows 3
dtwf-hpc show isolated.h5 --rows 3
dtwf-hpc plot with-migrants.h5 isolated.h5 -o gene-flow.png
