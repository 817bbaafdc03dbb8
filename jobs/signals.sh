# shellcheck shell=bash
# SLURM warns a job with SIGUSR1 and ends it with SIGTERM, and on most sites only the batch shell
# gets them. Neither kills this shell: they set `warned` and `ended`, and are passed on from here.

# The seconds within which the ranks have surely begun to listen, even on a slow file system.
longest_start=60

# The status of a process that SIGTERM has killed.
terminated=143

warned='' ended='' child=''

# exit_if_ended STATUS
exit_if_ended() {
    [[ ! $ended ]] || fail "$1" "ended by SLURM. Unless it is requeued, submit it again."
}

# supervise REACTION COMMAND...: sets `status` to the command's. The function REACTION is called at
# each signal, and also for a warning that came before the command began.
supervise() {
    local reaction=$1 interrupted=yes
    shift
    exit_if_ended "$terminated"
    "$@" </dev/null &
    child=$!
    react
    # A trap ends `wait` early, with a status that is not the command's.
    while [[ $interrupted ]]; do
        interrupted='' status=0
        wait "$child" || status=$?
    done
    child=''
}

react() {
    interrupted=yes
    if [[ $child && $warned$ended ]]; then "$reaction"; fi
}

# The reaction for work that has no checkpoint. It goes on after a warning.
end_if_ended() {
    [[ ! $ended ]] || kill -TERM "$child" 2>/dev/null || true
}

# supervise_solver DIRECTORY COMMAND...: the command writes a run there, or runs just below it.
supervise_solver() {
    local directory=$1 old_claims launched=$SECONDS relay=''
    old_claims=$(list_claims)
    supervise start_relay "${@:2}"
    # Only ranks that were not in a run can have died of the signal, so nothing is lost.
    if [[ $warned$ended ]] && ((status == 128 + $(kill -l USR1))); then status=75; fi
}

start_relay() {
    [[ ! $relay ]] || return 0
    ask_to_stop &
    relay=$!
}

# The solver checkpoints on either signal. It is always sent SIGUSR1, because mpirun answers SIGTERM
# by killing its ranks within two seconds. A launcher or a rank that is still starting would die of
# the signal, so it is held back until a new claim shows that the ranks are at work on a run.
ask_to_stop() {
    local known=$old_claims claims sent=''
    while kill -0 "$child" 2>/dev/null; do
        claims=$(list_claims)
        if [[ $claims && $claims != "$known" ]] ||
            [[ ! $sent && $((SECONDS - launched)) -gt $longest_start ]]; then
            kill -USR1 "$child" 2>/dev/null || true
            known=$claims sent=yes
        fi
        sleep 0.1
    done
}

# A run that is being written has a claim: see "One job at a time" in docs/file-format.md.
list_claims() {
    local claim
    for claim in "$directory"/{,*/}.parkdv-job/*; do
        [[ ! -d $claim ]] || printf '%s\n' "$claim"
    done
}

trap 'warned=yes; react' USR1
trap 'ended=yes; react' TERM
