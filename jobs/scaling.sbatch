#!/bin/bash
# The time of a step on 1, 2, 4, … ranks and on all of the job's, for each size. Each measurement
# adds a line to FILE.
#     sbatch --nodes=4 --ntasks=128 --exclusive jobs/scaling.sbatch runs/scaling.jsonl 16777216
#SBATCH --job-name=parkdv-scaling
#SBATCH --time=01:00:00

# SLURM runs a copy of this file, so it cannot look beside itself.
# shellcheck source=jobs/common.sh
source "${PARKDV_JOBS:=$SLURM_SUBMIT_DIR/jobs}/common.sh" ||
    { echo "Run sbatch from the top of the checkout, or use jobs/submit." >&2 && exit 2; }
(($# >= 2)) || fail 2 "usage: scaling.sbatch FILE SIZE…"
load_environment
exit_if_ended "$terminated"
script=$PARKDV_JOBS/../benchmarks/scaling.py
mkdir -p -- "$(dirname -- "$1")"
line=$1.$$.partial
trap 'rm -f -- "$line"' EXIT

counts=()
for ((ranks = 1; ranks < tasks; ranks *= 2)); do counts+=("$ranks"); done

# A large size may not fit on few ranks, nor a small one split over many. The rest still count.
outcome=0
for size in "${@:2}"; do
    for ranks in "${counts[@]}" "$tasks"; do
        if [[ $warned$ended ]]; then
            say "stopped by a signal, before size $size on $ranks ranks."
            outcome=75
            break 2
        fi
        supervise end_if_ended "${launcher[@]}" -n "$ranks" \
            python "$script" measure "$size" >"$line"
        if ((status == 0)); then
            cat -- "$line" >>"$1"
        else
            say "size $size could not be measured on $ranks ranks."
            outcome=1
        fi
    done
done
[[ ! -s $1 ]] || python "$script" report "$1"
((outcome == 0)) || exit_if_ended "$terminated"
exit "$outcome"
