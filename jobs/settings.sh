# shellcheck shell=bash
# What jobs/submit and the job scripts share: messages, and the site's settings.
# There is no `set -u`, because the shell functions of module systems do not survive it.
set -eo pipefail

say() { printf 'parkdv job: %s\n' "$*" >&2; }

# fail STATUS MESSAGE
fail() {
    say "${*:2}"
    exit "$1"
}

# check_problem NAME: refuses a name that parkdv's registry lacks.
check_problem() {
    local known listing='from parkdv.problems.registry import PROBLEMS; print(*PROBLEMS)'
    # A login node may be unable to run the job's Python. The job then checks for itself.
    known=$("$venv/bin/python" -c "$listing" 2>/dev/null) || return 0
    [[ " $known " == *" $1 "* ]] || fail 2 "there is no problem '$1'. Use ${known// / or }."
}

refuse_overwrite() {
    local word
    for word in "$@"; do
        [[ ! $word =~ ^--?overwrite(=|$) ]] ||
            fail 2 "-overwrite would lose the run at each requeue. Remove the old run yourself."
    done
}

# shellcheck source=jobs/site.sh
source "$PARKDV_JOBS/site.sh"
if [[ $PARKDV_SITE ]]; then
    [[ -f $PARKDV_SITE ]] || fail 2 "PARKDV_SITE names $PARKDV_SITE, which is not a file."
    # shellcheck source=/dev/null
    source "$PARKDV_SITE"
fi
