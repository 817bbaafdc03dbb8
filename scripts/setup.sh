#!/usr/bin/env bash
# Usage: scripts/setup.sh run|test|bench|docs|conda
# Installs what that purpose needs. Each step looks before it acts, so a second run does nothing
# and an interrupted one is finished.
set -euo pipefail
shopt -s nullglob
cd "$(dirname "$0")/.."
purpose=${1:-run}
case $purpose in
run | conda) project=. ;;
test | bench | docs) project=".[$purpose]" ;;
*) echo "usage: $0 run|test|bench|docs|conda" >&2 && exit 2 ;;
esac

log=build/setup.log
source scripts/system.sh
source scripts/conda.sh

fail() {
    echo "setup: $*" >&2
    exit 1
}

# step TITLE COMMAND...: the command's output is shown only if it fails.
step() {
    echo "setup: $1"
    "${@:2}" </dev/null >>"$log" 2>&1 && return
    tail -n 30 "$log" >&2
    fail "failed while $1. The whole output is in $log; run make again to go on from here."
}

pip=(.venv/bin/python -m pip --disable-pip-version-check --no-input)
installed() { compgen -G ".venv/lib/*/site-packages/$1-*.dist-info" >/dev/null; }

# compile PACKAGE VARIABLE=VALUE...
# pip's cache may hold a build for another MPI. Build isolation would compile a second mpi4py.
compile() {
    installed "${1//-/_}" && return
    step "compiling $1" env -u HDF5_DIR -u HDF5_INCLUDEDIR -u HDF5_LIBDIR -u HDF5_PKGCONFIG_NAME \
        "${@:2}" "${pip[@]}" install --no-deps --no-cache-dir --no-build-isolation \
        --no-binary "$1" "$1"
}

ensure_venv() {
    # venv writes this file last.
    if [[ ! -s .venv/bin/activate ]]; then
        python_has "assert sys.version_info >= (3, 10)" ||
            fail "$PYTHON is older than 3.10. Load a newer one, or: make setup PYTHON=python3.11"
        step "creating .venv" "$PYTHON" -m venv --clear .venv
    fi
    "${pip[@]}" --version >/dev/null ||
        fail ".venv's Python does not run. Load the modules that it was built with, or remove .venv."
    # pip writes INSTALLER last, and would take a package without it for a whole one.
    for record in .venv/lib/*/site-packages/*.dist-info; do
        [[ -e $record/INSTALLER ]] || rm -r "$record"
    done
    rm -rf .venv/lib/*/site-packages/~*
}

ensure_libraries() {
    if [[ -s .venv/libraries && $(<.venv/libraries) != "$libraries" ]]; then
        rm -f .venv/ready-*
        step "removing what was built for another MPI, HDF5 or FFTW" \
            "${pip[@]}" uninstall --yes mpi4py h5py mpi4py-fft dedalus
    fi
    echo "$libraries" >.venv/libraries
    step "installing the build tools" \
        "${pip[@]}" install "setuptools>=77" wheel cython numpy packaging pkgconfig
    # mpi4py's wheel looks for MPICH under a name that Debian does not give it.
    if site_mpi || [[ $(mpi_flavour) == mpich ]]; then
        compile mpi4py "MPICC=$MPICC"
    elif ! installed mpi4py; then
        step "installing mpi4py" "${pip[@]}" install mpi4py
    fi
    # These two only wrap their libraries, so optimising them would buy nothing but a longer wait.
    compile mpi4py-fft CFLAGS=-O1 "FFTW_ROOT=$fftw" "LDFLAGS=${LDFLAGS:-} $fftw_path"
    [[ $HDF5_MPI == OFF ]] || compile h5py CFLAGS=-O1 "CC=$MPICC" HDF5_MPI=ON "${hdf5[@]}"
}

ensure_test_tools() {
    mkdir -p .venv/types/parkdv
    ln -sfn ../../../postprocess .venv/types/parkdv/postprocess
    [[ -d .venv/serial-h5py ]] && return
    rm -rf .venv/serial-h5py.part
    step "installing a serial h5py for the tests" \
        "${pip[@]}" install --no-deps --only-binary h5py --target .venv/serial-h5py.part h5py
    mv .venv/serial-h5py.part .venv/serial-h5py
}

# MPI is not started, because login nodes may forbid it. parkdv doctor takes a whole step.
check_libraries() {
    step "checking the libraries" env MPI4PY_RC_INITIALIZE=0 .venv/bin/python -c "
import h5py, matplotlib, openpyxl, parkdv.api, parkdv.dm.fftw
parkdv.dm.fftw.check()
assert h5py.get_config().mpi or '$HDF5_MPI' == 'OFF', 'h5py is serial: uninstall it from .venv'"
}

# pip does this only for a copy. Where Python may not write it, each start would take 0.15 s more.
write_bytecode() {
    step "compiling parkdv's bytecode" .venv/bin/python -m compileall -q parkdv postprocess
}

# Two set-ups at once take turns, where the file system has locks.
mkdir -p build
exec 9>>"$log"
flock 9 2>/dev/null || true

if [[ $purpose == conda || -d .venv/conda-meta ]]; then
    ensure_conda
    exit
fi

hdf5=()
ensure_system "$purpose"
fftw_path=
[[ $fftw == /usr ]] || fftw_path=$(printf ' -Wl,-rpath,%q' "$fftw"/lib{,64})
libraries="$(realpath "$(command -v "$MPICC")") ${hdf5[*]} FFTW_ROOT=$fftw"
state="$PWD $libraries $(cat pyproject.toml scripts/setup.sh | cksum)"
[[ -s .venv/ready-$purpose && $(<".venv/ready-$purpose") == "$state" ]] && exit 0

ensure_venv
ensure_libraries
step "installing parkdv" "${pip[@]}" install --no-build-isolation --editable "$project"
case $purpose in
test) ensure_test_tools ;;
# Dedalus's own list of dependencies holds pytest plug-ins that would load into our tests.
bench) compile dedalus "CC=$MPICC" "FFTW_PATH=$fftw" "LDFLAGS=${LDFLAGS:-} $fftw_path" ;;
esac
write_bytecode
check_libraries
echo "$state" | tee .venv/ready-run >".venv/ready-$purpose"
echo "setup: done. To use parkdv: source .venv/bin/activate"
