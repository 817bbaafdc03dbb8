#!/bin/bash
# Serial postprocessing into DIR/NAME.json, DIR/NAME.csv and DIR/NAME.png.
#     sbatch jobs/post.sbatch runs/sweep decay runs/sweep/eps-*
#SBATCH --job-name=parkdv-post
#SBATCH --ntasks=1
#SBATCH --time=00:30:00

# SLURM runs a copy of this file, so it cannot look beside itself.
# shellcheck source=jobs/common.sh
source "${PARKDV_JOBS:=$SLURM_SUBMIT_DIR/jobs}/common.sh" ||
    { echo "Run sbatch from the top of the checkout, or use jobs/submit." >&2 && exit 2; }
(($# >= 3)) || fail 2 "usage: post.sbatch DIR NAME RUN… [OPTIONS]"
load_environment
mkdir -p -- "$1"
result=$1/$2.json.$$.partial
trap 'rm -f -- "$result"' EXIT
supervise end_if_ended parkdv post "${@:2}" -json -csv "$1/$2.csv" -plot "$1/$2.png" >"$result"
if ((status != 0)); then
    exit_if_ended "$status"
    exit "$status"
fi
mv -- "$result" "$1/$2.json"
say "wrote $1/$2.json, .csv and .png."
