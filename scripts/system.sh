# shellcheck shell=bash disable=SC2034  # setup.sh reads what is set here.
# Finds the compiler, MPI, HDF5 and FFTW, and installs those that are missing. Part of setup.sh.
# It looks for files, not packages, so that a cluster's modules count.

: "${PYTHON:=python3}" "${MPICC:=mpicc}" "${HDF5_MPI:=ON}"

have() { command -v "$1" >/dev/null; }
have_daemon() { PATH=$PATH:/usr/sbin have "$1"; }

# An MPI from a module cannot be mixed with the distribution's libraries.
site_mpi() { have "$MPICC" && [[ $(realpath "$(command -v "$MPICC")") != /usr/bin/* ]]; }

mpi_flavour() {
    if [[ $(realpath -q "$(command -v "$MPICC")") == *mpich* ]]; then
        echo mpich
    else
        echo openmpi
    fi
}

# The directory above the bin/ that holds a command, unless that is the system's own.
prefix_of() {
    local path
    path=$(command -v "$1") || return 0
    [[ $path == /usr/bin/* || $path == /bin/* ]] || echo "${path%/*/*}"
}

# Sets hdf5 to the variables that lead h5py's build to a parallel HDF5, or fails.
find_hdf5() {
    local prefix library package
    hdf5=()
    for prefix in "${HDF5_DIR:-}" "${HDF5_ROOT:-}" "${HDF5_HOME:-}" "${EBROOTHDF5:-}" \
        "$(prefix_of h5pcc)"; do
        [[ $prefix ]] || continue
        grep -qs '^#define H5_HAVE_PARALLEL 1' "$prefix"/include/H5pubconf*.h || continue
        for library in "$prefix"/lib{,64}; do
            [[ -e $library/libhdf5.so ]] || continue
            hdf5=("HDF5_INCLUDEDIR=$prefix/include" "HDF5_LIBDIR=$library")
            return
        done
    done
    package=${HDF5_PKGCONFIG_NAME:-}
    site_mpi || package=${package:-hdf5-$(mpi_flavour)}
    [[ $package ]] && pkg-config --exists "$package" 2>/dev/null &&
        hdf5=("HDF5_PKGCONFIG_NAME=$package")
}

# Sets fftw to the directory above FFTW's include/, or fails. mpi4py-fft needs FFTW's threads, but
# would compile without them.
find_fftw() {
    local library
    for fftw in "${FFTW_ROOT:-}" "${FFTW_DIR:-}" "${FFTW_HOME:-}" "${EBROOTFFTW:-}" \
        "$(prefix_of fftw-wisdom)" "$(pkg-config --variable=prefix fftw3 2>/dev/null)" /usr; do
        [[ $fftw && -e $fftw/include/fftw3.h ]] || continue
        for library in "$fftw"/{lib,lib64,lib/*-linux-*}/libfftw3_threads.{so,a}; do
            if [[ -e $library ]]; then return; fi
        done
        echo "setup: passing over the FFTW in $fftw, which has no libfftw3_threads." >&2
    done
    return 1
}

# The loader finds a library to preload, or else remarks on it.
have_library() { [[ ! $(LD_PRELOAD=$1 "$BASH" -c : 2>&1) ]]; }

python_has() { "$PYTHON" -c "import os, sys, sysconfig; $1" 2>/dev/null; }

# lack WHAT PACKAGE...: note something missing, and the Debian packages that hold it.
lack() {
    lacking+=("$1")
    packages+=("${@:2}")
}

survey() {
    local python=python3 headers='sysconfig.get_path("include") + "/Python.h"'
    lacking=() packages=()
    if [[ ${PYTHON##*/} == python3.* ]]; then python=${PYTHON##*/}; fi
    have cc || lack "a C compiler" build-essential
    python_has "import ensurepip, venv" || lack "Python with venv" "$python-venv"
    python_has "assert os.path.exists($headers)" || lack "Python's headers" "$python-dev"
    have "$MPICC" || lack "MPI ($MPICC)" openmpi-bin libopenmpi-dev
    site_mpi || ! have "$MPICC" || have mpirun || lack mpirun openmpi-bin
    [[ $HDF5_MPI == OFF ]] || find_hdf5 ||
        lack "parallel HDF5" "libhdf5-$(mpi_flavour)-dev" pkg-config
    find_fftw || lack "FFTW with threads" libfftw3-dev
    case $1 in
    test)
        have git || lack git git
        have ps || lack ps procps
        have ss || lack ss iproute2
        have shellcheck || lack shellcheck shellcheck
        have sbatch || lack "SLURM's commands" slurm-client
        have_daemon slurmctld || lack slurmctld slurmctld
        have_daemon slurmd || lack slurmd slurmd
        have_daemon munged || lack munge munge
        have_library libjemalloc.so.2 || lack jemalloc libjemalloc2
        have_library libtcmalloc_minimal.so.4 || lack tcmalloc libtcmalloc-minimal4
        ;;
    bench) [[ -e $fftw/include/fftw3-mpi.h ]] || lack "FFTW with MPI" libfftw3-mpi-dev ;;
    esac
}

name_what_is_lacking() {
    {
        echo "setup: these are missing:"
        printf '    %s\n' "${lacking[@]}"
        if ! site_mpi; then
            echo "On Debian or Ubuntu, install them with:"
            echo "    sudo scripts/apt-install.sh ${packages[*]}"
        fi
        echo "On a cluster, load their modules, or set MPICC, HDF5_DIR and FFTW_ROOT."
        echo "HDF5 must be built with the same MPI; HDF5_MPI=OFF does without it."
        echo "Then run make again. See docs/installing.md."
        if ! have "$MPICC"; then
            echo "With no root and no MPI, conda-forge can supply everything, with no compiler."
            echo "That needs micromamba, mamba or conda on the PATH:"
            echo "    make setup-conda"
        fi
    } >&2
    exit 1
}

ensure_system() {
    local as_root=() unfinished=build/apt-unfinished
    survey "$1"
    # An installation that was killed may have left every file in place, and still be unfinished.
    if [[ -s $unfinished ]]; then
        # shellcheck disable=SC2046  # one word for each package
        lack "the end of an interrupted installation" $(<"$unfinished")
    fi
    ((${#packages[@]})) || return 0
    have apt-get || name_what_is_lacking
    if site_mpi && [[ ${packages[*]} =~ libhdf5|fftw3-mpi ]]; then name_what_is_lacking; fi
    if ((EUID != 0)); then
        sudo -n true 2>/dev/null || name_what_is_lacking
        as_root=(sudo -n)
    fi
    printf '%s\n' "${packages[@]}" | sort -u >"$unfinished"
    step "installing ${packages[*]}" "${as_root[@]}" scripts/apt-install.sh "${packages[@]}"
    rm "$unfinished"
    hash -r
    survey "$1"
    ((${#packages[@]} == 0)) || name_what_is_lacking
}
