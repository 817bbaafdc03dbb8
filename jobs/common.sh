# shellcheck shell=bash
# What the job scripts share: the site's settings, the launch, and the requeue.
# There is no `set -u`, because the shell functions of module systems do not survive it.
set -eo pipefail

say() { printf 'parkdv job: %s\n' "$*" >&2; }

# fail STATUS MESSAGE
fail() {
    say "${*:2}"
    exit "$1"
}

# shellcheck source=jobs/site.sh
source "$PARKDV_JOBS/site.sh"
if [[ $PARKDV_SITE ]]; then
    [[ -f $PARKDV_SITE ]] || fail 2 "PARKDV_SITE names $PARKDV_SITE, which is not a file."
    # shellcheck source=/dev/null
    source "$PARKDV_SITE"
fi

load_environment() {
    load_modules
    export PATH=$venv/bin:$PATH
    command -v parkdv >/dev/null ||
        fail 1 "parkdv is not in $venv. Run make setup, or set venv in jobs/site.sh."
}

refuse_overwrite() {
    local word
    for word in "$@"; do
        [[ ! $word =~ ^--?overwrite(=|$) ]] ||
            fail 2 "-overwrite would lose the run at each requeue. Remove the old run yourself."
    done
}

# launch RANKS COMMAND...: sets status to the command's, and ended if SLURM is ending the job.
# SLURM's warning reaches only this shell, which passes it on: mpirun's ranks would never get it.
launch() {
    local pid interrupted=yes
    "${launcher[@]}" -n "$@" </dev/null &
    pid=$!
    trap 'interrupted=yes; kill -USR1 "$pid" 2>/dev/null || true' USR1
    trap 'interrupted=yes ended=yes' TERM
    # A trap ends `wait` early, with a status that is not the command's.
    while [[ $interrupted ]]; do
        interrupted='' status=0
        wait "$pid" || status=$?
    done
    trap - TERM
    trap '' USR1
}

# The problem and the time of a run's newest checkpoint.
reached() {
    python -c 'import sys, parkdv
try:
    run = parkdv.open_run(sys.argv[1])
    print(run.problem, float(run.times[-1]))
except parkdv.ParkdvError as error:
    sys.exit(f"parkdv: {error}")' "$1"
}

# solve RUN PROBLEM OPTIONS...: start the run or go on with it, and requeue if it stops early.
solve() {
    local run=$1 problem=$2 before="$2 0.0" after command job=$SLURM_JOB_ID
    local checkpoints=("$run"/checkpoint-*.h5)
    shift 2
    refuse_overwrite "$@"
    command=("$problem" "$@" -o "$run")
    if [[ -e ${checkpoints[0]} ]]; then
        before=$(reached "$run") || exit 2
        [[ ${before% *} == "$problem" ]] ||
            fail 2 "$run holds a ${before% *} run, not a $problem run. Choose another directory."
        # Given the options again, parkdv refuses a run of other physics, and extends this one.
        command=(resume "$run" "$@")
    fi
    say "attempt $((SLURM_RESTART_COUNT + 1)), from t = ${before#* }: parkdv ${command[*]}"
    launch "${SLURM_NTASKS:-1}" parkdv "${command[@]}"

    ((status != 0)) || return 0
    [[ ! $ended ]] || fail "$status" "ended by SLURM. Unless it is requeued, submit it again."
    ((status == 75)) || fail "$status" "not requeued: parkdv failed with status $status."
    after=$(reached "$run")
    [[ $after != "$before" ]] ||
        fail 1 "not requeued: the run is still at t = ${after#* }. Mend what stopped it, above," \
            "or give it more time."
    # An array's last task has the array's own id, and would requeue all the others with it.
    if [[ $SLURM_ARRAY_JOB_ID ]]; then job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID; fi
    say "stopped at t = ${after#* }; requeueing."
    scontrol requeue "$job" || say "this cluster refuses to requeue. Submit the job again to go on."
    exit 75
}
