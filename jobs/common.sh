# shellcheck shell=bash
# What the job scripts share: the environment, the launch, and the requeue.

# The signals come first, so that none is fatal while the site's settings are read.
# shellcheck source=jobs/signals.sh
source "$PARKDV_JOBS/signals.sh"
# shellcheck source=jobs/settings.sh
source "$PARKDV_JOBS/settings.sh"

load_environment() {
    load_modules
    export PATH=$venv/bin:$PATH
    command -v parkdv >/dev/null ||
        fail 1 "parkdv is not in $venv. Run make setup, or set venv in jobs/site.sh."
    count_tasks
    pass_on_cpus
}

# Sets `tasks`. SLURM sets SLURM_NTASKS for some ways of sizing a job, but not for all.
count_tasks() {
    local group
    tasks=$SLURM_NTASKS
    if [[ ! $tasks && $SLURM_NTASKS_PER_NODE ]]; then
        tasks=$((SLURM_NTASKS_PER_NODE * SLURM_JOB_NUM_NODES))
    elif [[ ! $tasks ]]; then
        # The list reads 64(x2),32 for two nodes of 64 tasks and one of 32.
        # shellcheck disable=SC2153  # SLURM has both names.
        for group in ${SLURM_TASKS_PER_NODE//,/ }; do
            [[ $group =~ ^([0-9]+)(\(x([0-9]+)\))?$ ]] || continue
            tasks=$((tasks + BASH_REMATCH[1] * ${BASH_REMATCH[3]:-1}))
        done
    fi
    tasks=${tasks:-1}
}

# Lets each rank use the CPUs of --cpus-per-task, unless the site's launcher places them itself.
pass_on_cpus() {
    ((${SLURM_CPUS_PER_TASK:-1} > 1)) || return 0
    local words=" ${launcher[*]} "
    if [[ $words == *[\ /]srun\ * ]]; then
        # Some versions of srun do not inherit it. An option among the launcher's words still wins.
        export SRUN_CPUS_PER_TASK=${SRUN_CPUS_PER_TASK:-$SLURM_CPUS_PER_TASK}
    elif [[ ! $words =~ -(bind-to|map-by|rankfile|cpus-per-) ]]; then
        # Open MPI 4 and 5 would bind a rank to one core. Asking for PE=n cores instead would fail
        # where SLURM counts hardware threads as CPUs.
        export OMPI_MCA_hwloc_base_binding_policy=${OMPI_MCA_hwloc_base_binding_policy:-none}
        export PRTE_MCA_hwloc_default_binding_policy=${PRTE_MCA_hwloc_default_binding_policy:-none}
    fi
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
    say "attempt $((SLURM_RESTART_COUNT + 1)), from t = $start, on $tasks rank(s):" \
        "parkdv ${command[*]}"
    supervise_solver "$run" "${launcher[@]}" -n "$tasks" parkdv "${command[@]}"

    ((status != 0)) || return 0
    exit_if_ended "$status"
    ((status == 75)) || fail "$status" "not requeued: parkdv failed with status $status."
    inspect "$run"
    exit_if_ended "$status"
    awk "BEGIN { exit !($reached - $start > $least_progress * $end) }" ||
        fail 1 "not requeued: this attempt got only from t = $start to $reached, of $end." \
            "Mend what stopped it, give it more time, or lower least_progress in jobs/site.sh."
    # An array's last task has the array's own id, and would requeue all the others with it.
    if [[ $SLURM_ARRAY_JOB_ID ]]; then job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID; fi
    say "stopped at t = $reached; requeueing."
    scontrol requeue "$job" || say "this cluster refuses to requeue. Submit the job again to go on."
    exit 75
}
