"""What `make setup` finds on a machine, and what it says where it may not install."""

import os
import shutil
import subprocess

import pytest
from support.launch import ROOT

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


def test_modules_are_preferred_and_a_serial_hdf5_is_passed_over(bare, tmp_path):
    header, library = "include/H5pubconf.h", {"lib64/libhdf5.so": ""}
    serial = module(tmp_path / "serial", {header: "/* #undef H5_HAVE_PARALLEL */", **library})
    parallel = module(tmp_path / "parallel", {header: "#define H5_HAVE_PARALLEL 1", **library})
    fftw = module(tmp_path / "fftw", {"include/fftw3.h": ""})
    script = 'source scripts/system.sh; find_hdf5; find_fftw; echo "${hdf5[1]} $fftw"'
    done = bare(script, HDF5_DIR=serial, EBROOTHDF5=parallel, FFTW_HOME=fftw)
    assert done.stdout == f"HDF5_LIBDIR={parallel}/lib64 {fftw}\n"


def test_mpi_from_a_module_is_never_paired_with_the_distributions_hdf5(bare, tmp_path):
    module(tmp_path / "mpi", {"bin/mpicc": ""})
    (tmp_path / "bin" / "pkg-config").symlink_to(shutil.which("true"))
    done = bare("scripts/setup.sh run")
    assert done.returncode == 1
    assert "    parallel HDF5\n" in done.stderr
    assert "apt-install" not in done.stderr
