"""Environments in which a library is missing, spoilt or replaced, as on real sites."""

import subprocess

from support.launch import environment

JEMALLOC, TCMALLOC = "libjemalloc.so.2", "libtcmalloc_minimal.so.4"


def preloading(library):
    # The loader would pass over a library that is not there, with no more than a remark.
    env = {"LD_PRELOAD": f"{library} {environment()['LD_PRELOAD']}"}
    maps = subprocess.run(["/bin/cat", "/proc/self/maps"], env=env, capture_output=True, text=True)
    assert library in maps.stdout, f"{library} is missing: run make setup-test"
    return env


def on_rank_1(directory, statement):
    """Python runs the statement as it starts, on that rank alone."""
    (directory / "sitecustomize.py").write_text(
        "import os, sys\n"
        "if '1' in (os.environ.get('PMIX_RANK'), os.environ.get('PMI_RANK')):\n"
        f"    {statement}\n"
    )
    return {"PYTHONPATH": str(directory)}


def fftw_without_threads(directory):
    """FFTW's library of threads is replaced by one that holds nothing."""
    library = directory / "libfftw3_threads.so.3"
    subprocess.run(["cc", "-shared", "-x", "c", "/dev/null", "-o", library], check=True)
    return {"LD_LIBRARY_PATH": str(directory)}
