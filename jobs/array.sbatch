#!/bin/bash
# One run for each ε of a list, in DIR/eps-E. Each requeues itself as run.sbatch does, and {eps}
# in an option stands for its ε.
#     sbatch --ntasks=2 --array=0-1 jobs/array.sbatch runs/sweep 0.1,0.05 -ts_max_time 1/{eps}
#SBATCH --job-name=parkdv-array
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append

# SLURM runs a copy of this file, so it cannot look beside itself.
# shellcheck source=jobs/common.sh
source "${PARKDV_JOBS:=$SLURM_SUBMIT_DIR/jobs}/common.sh" ||
    { echo "Run sbatch from the top of the checkout, or use jobs/submit." >&2 && exit 2; }
IFS=, read -ra values <<<"$2"
eps=${SLURM_ARRAY_TASK_ID:+${values[SLURM_ARRAY_TASK_ID]}}
[[ $eps ]] || fail 2 "usage: sbatch --array=0-N array.sbatch DIR EPS0,…,EPSN [OPTIONS]"
load_environment
options=("${@:3}")
solve "$1/eps-$eps" bkdv "${options[@]//'{eps}'/$eps}" -eps "$eps"
