#!/bin/bash
# Every figure and number of the paper.
#     sbatch --ntasks=2 jobs/paper.sbatch runs/paper
#SBATCH --job-name=parkdv-paper
#SBATCH --time=00:30:00

# SLURM runs a copy of this file, so it cannot look beside itself.
# shellcheck source=jobs/common.sh
source "${PARKDV_JOBS:=$SLURM_SUBMIT_DIR/jobs}/common.sh" ||
    { echo "Run sbatch from the top of the checkout, or use jobs/submit." >&2 && exit 2; }
(($#)) || fail 2 "usage: paper.sbatch DIR [OPTIONS]"
load_environment
supervise_solver "$1" "${launcher[@]}" -n "$tasks" parkdv paper -o "$@"
((status != 75)) || say "stopped early. To go on, submit it again without -overwrite."
exit "$status"
