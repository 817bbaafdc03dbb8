#!/bin/bash
# One run of any length. It checkpoints before the time limit and requeues itself until it is done.
#     sbatch --ntasks=2 jobs/run.sbatch runs/long bkdv -options_file jobs/options/long.opts
#SBATCH --job-name=parkdv
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append

# SLURM runs a copy of this file, so it cannot look beside itself.
# shellcheck source=jobs/common.sh
source "${PARKDV_JOBS:=$SLURM_SUBMIT_DIR/jobs}/common.sh" ||
    { echo "Run sbatch from the top of the checkout, or use jobs/submit." >&2 && exit 2; }
[[ $2 && $2 != -* ]] || fail 2 "usage: run.sbatch RUN PROBLEM [OPTIONS]"
load_environment
check_problem "$2"
solve "$@"
