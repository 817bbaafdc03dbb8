"""What `make setup` finds on a machine, and what it says where it may not install."""

import os
import re
import shutil
import subprocess

import pytest
from support.broken import fftw_without_threads
from support.launch import ROOT, run

TOOLS = "bash", "cat", "cksum", "dirname", "flock", "grep", "mkdir", "realpath"


@pytest.fixture
def bare(tmp_path):
    """Runs bash in a copy of the scripts, with no compiler, Python or apt on the PATH."""
    checkout = shutil.copytree(ROOT / "scripts", tmp_path / "my checkout" / "scripts").parent
    (tmp_path / "bin").mkdir()
    for tool in TOOLS:
        (tmp_path / "bin" / tool).symlink_to(shutil.which(tool))

    def bash(script, **env):
        env = {"PATH": f"{tmp_path}/bin:{tmp_path}/mpi/bin", **env}
        done = subprocess.run(
            ["bash", "-c", script], env=env, cwd=checkout, capture_output=True, text=True
        )
        assert not os.path.exists(checkout / ".venv")
        return done

    return bash


def module(prefix, files):
    for name, text in files.items():
        (prefix / name).parent.mkdir(parents=True, exist_ok=True)
        (prefix / name).write_text(text)
        (prefix / name).chmod(0o755)
    return str(prefix)


def test_bare_machine_is_told_which_packages_to_install(bare):
    done = bare("scripts/setup.sh run")
    assert done.returncode == 1
    needed = {"build-essential", "python3-venv", "python3-dev", "libhdf5-openmpi-dev"}
    assert needed <= set(done.stderr.split())
    assert "slurm" not in done.stderr
    assert "make setup-conda" in done.stderr


def test_modules_are_preferred_and_unfit_ones_are_passed_over(bare, tmp_path):
    header, library = "include/H5pubconf.h", {"lib64/libhdf5.so": ""}
    serial = module(tmp_path / "serial", {header: "/* #undef H5_HAVE_PARALLEL */", **library})
    parallel = module(tmp_path / "parallel", {header: "#define H5_HAVE_PARALLEL 1", **library})
    fftw = module(tmp_path / "fftw", {"include/fftw3.h": "", "lib/libfftw3_threads.so": ""})
    unthreaded = module(tmp_path / "plain", {"include/fftw3.h": "", "lib/libfftw3.so": ""})
    script = 'source scripts/system.sh; find_hdf5; find_fftw; echo "${hdf5[1]} $fftw"'
    done = bare(script, HDF5_DIR=serial, EBROOTHDF5=parallel, FFTW_ROOT=unthreaded, FFTW_HOME=fftw)
    assert done.stdout == f"HDF5_LIBDIR={parallel}/lib64 {fftw}\n"
    assert f"{unthreaded}, which has no libfftw3_threads" in done.stderr


def test_mpi_from_a_module_is_never_paired_with_the_distributions_hdf5(bare, tmp_path):
    module(tmp_path / "mpi", {"bin/mpicc": ""})
    (tmp_path / "bin" / "pkg-config").symlink_to(shutil.which("true"))
    done = bare("scripts/setup.sh run")
    assert done.returncode == 1
    assert "    parallel HDF5\n" in done.stderr
    assert "apt-install" not in done.stderr and "conda" not in done.stderr


def test_conda_route_says_what_it_needs(bare):
    done = bare("scripts/setup.sh conda")
    assert done.returncode == 1
    assert "micromamba, mamba or conda" in done.stderr


def test_conda_route_leaves_an_environment_from_pip_alone(bare, tmp_path):
    module(tmp_path, {"bin/micromamba": ""})
    (tmp_path / "bin" / "rm").symlink_to(shutil.which("rm"))
    script = "mkdir -p .venv/bin; scripts/setup.sh conda; echo $? .venv/*; rm -r .venv"
    done = bare(script)
    assert done.stdout == "1 .venv/bin\n"
    assert "Remove it" in done.stderr


def test_library_that_the_loader_lacks_is_noticed(bare):
    script = "source scripts/system.sh; for l in libm.so.6 libnone.so; do have_library $l; echo $?"
    assert bare(script + "; done").stdout == "0\n1\n"


def test_check_of_the_libraries_finds_an_fftw_without_threads_and_starts_no_mpi(tmp_path):
    text = (ROOT / "scripts/setup.sh").read_text()
    function = re.search(r"^check_libraries\(\) {.*?^}", text, re.MULTILINE | re.DOTALL)[0]
    words = "bash", "-c", f'step() {{ "${{@:2}}"; }}; {function}; check_libraries'
    # With this setting, Open MPI aborts if it is started.
    run(*words, cwd=ROOT, env={"OMPI_MCA_pml": "absent"})
    done = run(*words, cwd=ROOT, env=fftw_without_threads(tmp_path), status=1)
    assert "--enable-threads" in done.stderr


def test_lower_bounds_are_the_same_wherever_they_are_stated():
    stated = dict(bounds(ROOT / "pyproject.toml"))
    del stated["setuptools"]
    manual = (ROOT / "docs/installing.md").read_text()
    assert all(f"{name} {version}" in manual for name, version in stated.items())
    del stated["xarray"]
    assert len(stated) >= 8
    assert stated.items() <= dict(bounds(ROOT / "environment.yml")).items()


def bounds(path):
    return re.findall(r'(?:"|- )([a-z][\w-]*?)(?:-base)? ?>=([\d.]+)', path.read_text())
