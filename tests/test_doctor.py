"""parkdv doctor tells the truth about sound and broken installations."""

import os
import re
import shutil
import subprocess

import h5py
import pytest
from support.broken import JEMALLOC, fftw_without_threads, on_rank_1, preloading
from support.launch import ROOT, parkdv, python

from parkdv import doctor
from parkdv.runtime.errors import InputError

RANK_1 = f"on rank 1, host {os.uname().nodename}"


def lines(done, heading):
    return re.findall(rf"^{heading} +(.*)", done.stdout, re.MULTILINE)


def test_sound_installation_is_described_once_and_leaves_no_file(tmp_path):
    # Some sites preload another malloc, and it is no fault.
    done = parkdv("doctor", ranks=2, cwd=tmp_path, env=preloading(JEMALLOC))
    banner = subprocess.run(["mpirun", "--version"], capture_output=True, text=True).stdout
    (mpi,), (hdf5,), (fftw,) = (lines(done, name) for name in ("MPI", "HDF5", "FFTW"))
    assert re.search(r"\d+\.\d+(\.\d+)?", banner)[0] in mpi
    assert hdf5.startswith(f"{h5py.version.hdf5_version} parallel")
    assert fftw.startswith("fftw-3.")
    assert all(os.path.isfile(line.split(", ")[1]) for line in (mpi, hdf5, fftw))
    assert lines(done, "ranks")[0].startswith("2 on 1 node")
    assert lines(done, "I/O") == ["a parallel write in this directory works"]
    assert lines(done, "step")[0].startswith("two steps on 2 rank(s) match")
    assert not lines(done, "fault")
    assert not os.listdir(tmp_path)


def test_what_only_slows_a_run_is_a_warning_with_a_remedy(tmp_path):
    (tmp_path / "file").touch()
    (tmp_path / "mpirun").write_text("#!/bin/sh\necho 'HYDRA build details: Version: 4.0.2'\n")
    (tmp_path / "mpirun").chmod(0o755)
    env = {
        "PYTHONPATH": str(ROOT / ".venv" / "serial-h5py"),
        "PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}",
        "PARKDV_CACHE_DIR": str(tmp_path / "file" / "cache"),
        "OMP_NUM_THREADS": str(os.cpu_count() + 1),
    }
    warnings = "\n".join(lines(parkdv("doctor", env=env, cwd=tmp_path), "warning"))
    assert re.search("h5py is serial.*make setup", warnings)
    assert re.search("mpirun does not belong.*PATH", warnings)
    assert re.search("cannot be used. Set PARKDV_CACHE_DIR", warnings)
    assert re.search("threads for .* Set OMP_NUM_THREADS=1", warnings)


def test_foreign_launcher_second_mpi_and_disabled_compiler_are_faults(tmp_path):
    # A library of that name in the process is what an h5py built for another MPI brings with it.
    library = shutil.copy(h5py.h5f.__file__, tmp_path / "libmpich.so.12")
    (tmp_path / "sitecustomize.py").write_text(
        f"import mmap\nfile = open({str(library)!r}, 'rb')\n"
        "held = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)\n"
    )
    env = {"PMI_SIZE": "2", "NUMBA_DISABLE_JIT": "1", "PYTHONPATH": str(tmp_path)}
    faults = "\n".join(lines(parkdv("doctor", env=env, cwd=tmp_path, status=1), "fault"))
    assert "rank 0 of 1" in faults
    assert "two MPI libraries" in faults
    assert "NUMBA_DISABLE_JIT" in faults


def test_report_survives_an_mpi_that_cannot_be_loaded(tmp_path):
    (tmp_path / "mpi4py.py").write_text("raise ImportError('libmpi.so.40: no such file')\n")
    done = parkdv("doctor", env={"PYTHONPATH": str(tmp_path)}, cwd=tmp_path, status=1)
    assert re.match("mpi4py cannot be imported.*libmpi.so.40.*make setup", lines(done, "fault")[0])
    assert lines(done, "numba")


def test_import_that_fails_on_one_rank_names_it_and_hangs_none(tmp_path):
    env = on_rank_1(tmp_path, "sys.modules['matplotlib'] = None")
    done = parkdv("doctor", ranks=2, env=env, cwd=tmp_path, status=1)
    (fault,) = lines(done, "fault")
    assert fault.startswith("matplotlib cannot be imported") and fault.endswith(f"[{RANK_1}]")


def test_rank_that_cannot_start_mpi_reports_by_itself(tmp_path):
    env = on_rank_1(tmp_path, "sys.modules['mpi4py'] = None")
    fault = lines(parkdv("doctor", ranks=2, env=env, cwd=tmp_path, status=1), "fault")[0]
    assert fault.startswith("mpi4py cannot be imported") and fault.endswith(f"[{RANK_1}]")


def test_fftw_without_threads_is_a_fault_that_names_the_library(tmp_path):
    done = parkdv("doctor", env=fftw_without_threads(tmp_path), cwd=tmp_path, status=1)
    (fault,) = lines(done, "fault")
    assert re.search("cannot load FFTW.*undefined symbol.*--enable-threads", fault)


@pytest.mark.parametrize("ranks", [None, 2])
def test_crash_where_the_step_reads_fftws_wisdom_is_reported_and_leaves_no_file(tmp_path, ranks):
    (tmp_path / "sitecustomize.py").write_text(
        "import os, resource, sys\n"
        "resource.setrlimit(resource.RLIMIT_CORE, (0, 0))\n"
        "sys.addaudithook(lambda e, a: e == 'open' and '.wisdom' in str(a[0]) and os.abort())\n"
    )
    (work := tmp_path / "work").mkdir()
    done = parkdv("doctor", ranks=ranks, env={"PYTHONPATH": str(tmp_path)}, cwd=work, status=1)
    (fault,) = lines(done, "fault")
    assert re.search(rf"crashed \(Aborted\) while taking a step.*{os.uname().nodename}", fault)
    assert lines(done, "FFTW")
    assert not os.listdir(work)


def test_step_that_gives_a_wrong_answer_is_a_fault(tmp_path):
    # The run has damping, which the exact soliton has not.
    script = "from parkdv import doctor; doctor._TRIAL['eps'] = 0.01; exit(doctor.main([]))"
    (fault,) = lines(python("-c", script, cwd=tmp_path, status=1), "fault")
    assert "miss the exact soliton" in fault


def test_options_are_refused():
    with pytest.raises(InputError, match="no options"):
        doctor.main(["-eps"])
