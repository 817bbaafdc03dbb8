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

# inspect RUN: sets kind, reached and end from the run's newest checkpoint.
inspect() {
    local facts
    facts=$(python -c 'import sys, parkdv
try:
    run = parkdv.open_run(sys.argv[1])
    print(run.problem, run.times[-1], run.options["ts_max_time"])
except parkdv.ParkdvError as error:
    sys.exit(f"parkdv: {error}")' "$1") || exit 2
    read -r kind reached end <<<"$facts"
}

# solve RUN PROBLEM OPTIONS...: start the run or go on with it, and requeue if it stops early.
solve() {
    local run=$1 problem=$2 start=0 kind reached end command job=$SLURM_JOB_ID
    local checkpoints=("$run"/checkpoint-*.h5)
    shift 2
    refuse_overwrite "$@"
    command=("$problem" "$@" -o "$run")
    if [[ -e ${checkpoints[0]} ]]; then
        inspect "$run"
        start=$reached
        [[ $kind == "$problem" ]] ||
            fail 2 "$run holds a $kind run, not a $problem run. Choose another directory."
        # Given the options again, parkdv refuses a run of other physics, and extends this one.
        command=(resume "$run" "$@")
    fi
    say "attempt $((SLURM_RESTART_COUNT + 1)), from t = $start: parkdv ${command[*]}"
    launch "${SLURM_NTASKS:-1}" parkdv "${command[@]}"

    ((status != 0)) || return 0
    [[ ! $ended ]] || fail "$status" "ended by SLURM. Unless it is requeued, submit it again."
    ((status == 75)) || fail "$status" "not requeued: parkdv failed with status $status."
    inspect "$run"
    awk "BEGIN { exit !($reached - $start > $least_progress * $end) }" ||
        fail 1 "not requeued: this attempt got only from t = $start to $reached, of $end." \
            "Mend what stopped it, give it more time, or lower least_progress in jobs/site.sh."
    # An array's last task has the array's own id, and would requeue all the others with it.
    if [[ $SLURM_ARRAY_JOB_ID ]]; then job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID; fi
    say "stopped at t = $reached; requeueing."
    scontrol requeue "$job" || say "this cluster refuses to requeue. Submit the job again to go on."
    exit 75
}
