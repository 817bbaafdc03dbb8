#!/usr/bin/env bash
# Install Debian packages, as root, without starting SLURM's daemons now or at the next boot.
# The tests start private copies of them.
set -euo pipefail
export DEBIAN_FRONTEND=noninteractive PATH=$PATH:/usr/sbin:/sbin

policy=/usr/sbin/policy-rc.d
own_policy=$policy.before-parkdv

restore_policy() {
    if grep -qs 'Written by parkdv' "$policy"; then rm "$policy"; fi
    if [[ -e $own_policy ]]; then mv "$own_policy" "$policy"; fi
}

# Debian's packages ask this program before they start a service, and 101 forbids it.
forbid_daemons() {
    if [[ -e $policy ]]; then mv "$policy" "$own_policy"; fi
    cat >"$policy" <<POLICY
#!/bin/sh
# Written by parkdv for the length of one installation.
case " \$* " in *" munge"[.\ ]* | *" slurmctld"[.\ ]* | *" slurmd"[.\ ]*) exit 101 ;; esac
[ ! -x $own_policy ] || exec $own_policy "\$@"
POLICY
    chmod 755 "$policy"
}

finish() {
    for daemon in "${daemons[@]}"; do
        update-rc.d "$daemon" disable || true
        systemctl disable "$daemon" || true
    done >/dev/null 2>&1
    restore_policy
}

daemons=()
for package in "$@"; do
    case $package in munge | slurmctld | slurmd) daemons+=("$package") ;; esac
done

# An installation that was killed leaves its policy, and packages half set up.
restore_policy
trap finish EXIT
if ((${#daemons[@]})); then forbid_daemons; fi
dpkg --configure --pending || true

apt=(apt-get --quiet --yes --option DPkg::Lock::Timeout=300)
"${apt[@]}" update || echo "Going on with the package lists that could be fetched." >&2
"${apt[@]}" install --fix-broken --no-remove --no-install-recommends "$@"
