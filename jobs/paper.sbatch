#!/bin/bash
# Every figure and number of the paper.
#     sbatch jobs/paper.sbatch runs/paper
#SBATCH --job-name=parkdv-paper
#SBATCH --ntasks=2
#SBATCH --time=00:30:00

# SLURM runs a copy of this file, so it cannot look beside itself.
# shellcheck source=jobs/common.sh
source "${PARKDV_JOBS:=$SLURM_SUBMIT_DIR/jobs}/common.sh" ||
    { echo "Run sbatch from the top of the checkout, or use jobs/submit." >&2 && exit 2; }
(($#)) || fail 2 "usage: paper.sbatch DIR [OPTIONS]"
load_environment
"${launcher[@]}" -n "${SLURM_NTASKS:-1}" parkdv paper -o "$@"
