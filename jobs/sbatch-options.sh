# shellcheck shell=bash disable=SC2154  # site.sh sets the lists.
# The options of sbatch, as jobs/submit reads them and puts them together.

# Those that take no value, or take one only within the same word.
flags='^(-[HkOQsvW]+|--(contiguous|exclusive|get-user-env|hold|ignore-pbs|nice|no-kill|no-requeue'
flags+='|overcommit|oversubscribe|parsable|propagate|quiet|reboot|requeue|spread-job|test-only'
flags+='|use-min-nodes|verbose|wait))$'

# read_options WORD...: sets `found` to the options at the start, each as one word and with long
# names for the sizes, and `rest` to the words after them.
read_options() {
    local word
    found=()
    while [[ $1 == -?* ]]; do
        word=$1
        shift
        if [[ ! $word =~ $flags && $word =~ ^(-.|--[^=]+)$ && $1 && $1 != -* ]]; then
            if [[ $word == --* ]]; then word+="=$1"; else word+=$1; fi
            shift
        fi
        case $word in
        -N?*) word=--nodes=${word#-N} ;;
        -n?*) word=--ntasks=${word#-n} ;;
        --tasks-per-node=* | --ntasks-per-n*=*) word=--ntasks-per-node=${word#*=} ;;
        esac
        found+=("$word")
    done
    rest=("$@")
}

# has PATTERN WORD...
has() {
    local word
    for word in "${@:2}"; do
        [[ ! $word =~ $1 ]] || return 0
    done
    return 1
}

# drop PATTERN: removes those options from `found`.
drop() {
    local word kept=()
    for word in "${found[@]}"; do
        [[ $word =~ $1 ]] || kept+=("$word")
    done
    found=("${kept[@]}")
}

# The options that decide how many ranks a job has.
sizes='^--(nodes|ntasks|ntasks-per-node)='

# parallel_options GIVEN...: sets `found` to the site's options and then these.
# SLURM lets --ntasks win over --ntasks-per-node wherever each stands, so a count that the user has
# not given on this line must make way for one that is.
parallel_options() {
    site_options "${parallel_jobs[@]}"
    if has '^--ntasks-per-node=' "$@"; then drop '^--ntasks='; fi
    if has '^--ntasks=' "$@"; then drop '^--nodes='; fi
    found+=("$@")
    has "$sizes" "${found[@]}" || found+=(--ntasks=2)
}

# serial_options GIVEN...: the same for one task, whatever the size of the runs.
serial_options() {
    site_options "$@"
    drop "$sizes|^(-c|--cpus-per-task=)"
    found+=(--nodes=1 --ntasks=1 "${serial_jobs[@]}")
}

site_options() {
    read_options "${all_jobs[@]}" "$@"
    ((${#rest[@]} == 0)) || fail 2 "'${rest[0]}' in the site's settings is not an option of sbatch."
}
