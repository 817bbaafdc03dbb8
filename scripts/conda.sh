# shellcheck shell=bash disable=SC2154  # setup.sh sets what is read here.
# Builds .venv from environment.yml, with no root and no compiler. Part of setup.sh.

find_conda() {
    for conda in "${CONDA:-}" micromamba mamba conda "${MAMBA_EXE:-}" "${CONDA_EXE:-}"; do
        # Some systems set CONDA to a directory.
        if [[ $conda && ! -d $conda ]] && have "$conda"; then return; fi
    done
    fail "this needs micromamba, mamba or conda. Put one on the PATH, or name it with CONDA=."
}

ensure_conda_packages() {
    local conda verb=update unfinished=build/conda-unfinished
    [[ -s .venv/packages && $(<.venv/packages) == "$(cksum <environment.yml)" ]] && return
    find_conda
    if [[ -e $unfinished && -d .venv/conda-meta ]]; then rm -rf .venv; fi
    if [[ ! -d .venv/conda-meta ]]; then
        [[ ! -e .venv ]] || fail ".venv was not made by conda. Remove it, and run make again."
        verb=create
        : >"$unfinished"
    fi
    step "installing conda-forge's packages" env CONDA_ALWAYS_YES=true MAMBA_ALWAYS_YES=true \
        "$conda" env "$verb" --prefix "$PWD/.venv" --file environment.yml
    rm -f "$unfinished"
    cksum <environment.yml >.venv/packages
}

ensure_conda() {
    local state
    [[ $purpose == run || $purpose == conda ]] ||
        fail "make $purpose needs the machine's compiler and MPI, but .venv is from conda-forge." \
            "Remove .venv, or use another clone."
    ensure_conda_packages
    state="$PWD $(cat environment.yml pyproject.toml scripts/{setup,conda}.sh | cksum)"
    [[ -s .venv/ready-run && $(<.venv/ready-run) == "$state" ]] && return
    step "installing parkdv" "${pip[@]}" install --no-deps --no-build-isolation --editable .
    # The manual and the job scripts then serve for both kinds of .venv.
    # shellcheck disable=SC2016  # $PATH is for the user's shell to expand.
    printf 'export PATH=%q:$PATH\n' "$PWD/.venv/bin" >.venv/bin/activate
    write_bytecode
    check_libraries
    echo "$state" >.venv/ready-run
    echo "setup: done. To use parkdv: source .venv/bin/activate"
}
