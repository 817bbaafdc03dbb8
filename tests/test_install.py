"""parkdv installed outside the checkout and read-only, with cold, damaged and unwritable caches.

Each fresh installation has to compile, so each also serves as a test of the cache.
"""

import json
import os
import shlex
import shutil
import sys
import sysconfig
import tarfile
import venv
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nbformat
import numpy as np
import pytest
from support import launch
from support.launch import ROOT, mpirun

import parkdv

# Root would write to read-only directories, unless it gives up that power.
AS_USER = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []

# These 32 × 1031 points have rows long enough for timed FFTW plans, and so for wisdom.
CASE = shlex.split(
    "bkdv -eps 0 -dm_size 32992 -dm_bounds -1500,1500 -ts_dt 0.001 -ts_max_time 0.002"
)

# This cell follows the notebook's own. The numbers are exact, or from the paper's plotted points.
NOTEBOOK_CHECKS = """
assert Path(parkdv.__file__).is_relative_to({prefix!r})
assert abs(field(crest) - 0.98145623) < 1e-6 and np.isfinite(data.eta).all()
assert all(abs(each.history["amplitude"][-1] - 8) < 1e-4 for each in (split, read))
assert np.abs(damped.history["mass"] - exact_mass).max() < 1e-6
"""


def run(*words, cwd, **env):
    return launch.run(*words, cwd=cwd, env=env).stdout


def install(requirement, prefix):
    """A read-only environment that has this parkdv, and borrows the compiled dependencies."""
    venv.create(prefix, symlinks=True)
    (packages,) = prefix.glob("lib/*/site-packages")
    # Python does not follow the .pth files of a borrowed directory, so the checkout stays unseen.
    (packages / "borrowed.pth").write_text(sysconfig.get_path("platlib"))
    offline = "--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed"
    run(prefix / "bin/python", "-m", "pip", "install", *offline, requirement, cwd=prefix)
    where = run(prefix / "bin/python", "-c", "import parkdv; print(parkdv.__file__)", cwd=prefix)
    assert Path(where.strip()).is_relative_to(prefix)
    run("chmod", "-R", "a-w", prefix, cwd=prefix)
    return prefix / "bin" / "parkdv"


def solve(command, directory, **env):
    """Move the exact soliton on 2 ranks, and check it."""
    run(*AS_USER, *mpirun(2), command, *CASE, "-o", directory, cwd=directory.parent, **env)
    field = parkdv.open_run(directory).at(0.002)
    near = np.abs(field.x) < 100
    assert np.abs(field.values[near] - 2 / np.cosh(field.x[near] - 0.008) ** 2).max() < 1e-8
    return field.values


def cached(cache):
    paths = (path for path in cache.rglob("*") if path.suffix in (".nbc", ".nbi", ".wisdom"))
    return {path: path.stat().st_mtime_ns for path in paths}


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    path = tmp_path_factory.mktemp("installed here ")
    yield path
    run("chmod", "-R", "u+w", path, cwd=path)


@pytest.fixture(scope="module")
def source(home):
    """The working tree as it is, in a repository of its own."""
    path = home / "source"
    for name in (
        "parkdv",
        "postprocess",
        "tests",
        "jobs",
        "docs",
        "scripts",
        "benchmarks",
        "examples",
    ):
        shutil.copytree(ROOT / name, path / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in (
        "pyproject.toml",
        "README.md",
        "CONTRIBUTING.md",
        ".gitignore",
        "MANIFEST.in",
        "Makefile",
        "environment.yml",
        "CITATION.cff",
    ):
        shutil.copy(ROOT / name, path)
    git = "git", "-c", "user.name=tests", "-c", "user.email=tests@localhost"
    for words in ["init"], ["add", "."], ["commit", "--no-gpg-sign", "--message=Copy"]:
        run(*git, *words, cwd=path)
    return path


@pytest.fixture(scope="module")
def wheel(source, home):
    # This builds the wheel from an sdist, so that both are tried.
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", home, source, cwd=home)
    (path,) = home.glob("*.whl")
    return path


@pytest.fixture(scope="module")
def command(wheel, home):
    return install(wheel, home / "from wheel")


@pytest.fixture(scope="module")
def command_from_git(source, home):
    return install(f"git+{source.as_uri()}", home / "from git")


@pytest.fixture(scope="module")
def crowd(command, home):
    """The answers of three jobs of 2 ranks that start at once, on an empty cache."""
    with ThreadPoolExecutor(3) as pool:
        env = {"PARKDV_CACHE_DIR": str(home / "cache")}
        return list(pool.map(lambda n: solve(command, home / f"run {n}", **env), range(3)))


def test_wheel_holds_every_source_and_data_file_under_parkdv_alone(wheel, source):
    tracked = run("git", "ls-files", "parkdv", "postprocess", cwd=source).splitlines()
    expected = {name if name.startswith("parkdv/") else f"parkdv/{name}" for name in tracked}
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == expected


def test_sdist_is_the_whole_project(wheel, source, home):
    tracked = set(run("git", "ls-files", cwd=source).splitlines()) - {".gitignore"}
    with tarfile.open(next(home.glob("*.tar.gz"))) as archive:
        assert tracked <= {name.partition("/")[2] for name in archive.getnames()}


def test_outside_a_clone_the_doctor_speaks_of_pip(command, crowd, home):
    env = {"PYTHONPATH": str(ROOT / ".venv/serial-h5py"), "PARKDV_CACHE_DIR": str(home / "cache")}
    report = run(command, "doctor", cwd=home, **env)
    assert "HDF5_MPI=ON pip install" in report and "make setup" not in report


def test_jobs_that_start_at_once_on_a_cold_cache_agree_to_the_bit(crowd, home):
    assert {path.suffix for path in cached(home / "cache")} == {".nbc", ".nbi", ".wisdom"}
    assert all(np.array_equal(values, crowd[0]) for values in crowd)


def test_warm_cache_is_used_as_it_is(command, crowd, home):
    before = cached(home / "cache")
    values = solve(command, home / "warm", PARKDV_CACHE_DIR=str(home / "cache"))
    assert cached(home / "cache") == before
    assert np.array_equal(values, crowd[0])


def test_postprocessing_and_published_points_work_outside_the_checkout(command, crowd, home):
    script = (
        "from parkdv.postprocess import published; print(published.points('fig1_eta_t10')[1].max())"
    )
    assert abs(float(run(command.with_name("python"), "-c", script, cwd=home)) - 0.9815) < 1e-3
    result = json.loads(run(command, "post", "decay", "run 0", "-json", cwd=home))
    np.testing.assert_allclose(result["amplitude"], 2, atol=1e-8)


def test_damaged_cache_is_rebuilt_and_changes_no_answer(command, crowd, home):
    cache = Path(shutil.copytree(home / "cache", home / "damaged"))
    damaged = {}
    for path in cached(cache):
        # Zeros in the midst of machine code leave a file that still loads.
        data = bytearray(path.read_bytes())
        start = len(data) // 20
        data[start : 3 * start] = bytes(2 * start)
        if path.suffix != ".nbi":
            path.write_bytes(data)
            damaged[path] = data
    values = solve(command, home / "after damage", PARKDV_CACHE_DIR=str(cache))
    assert np.abs(values - crowd[0]).max() < 1e-12
    assert all(path.read_bytes() != data for path, data in damaged.items())


def test_install_from_a_git_url_runs_where_no_cache_can_be_written(command_from_git, home):
    closed = home / "closed", home / "parkdv", home / f"parkdv-cache-{os.geteuid()}"
    for path in closed:
        path.mkdir(0o500)
    env = {"PARKDV_CACHE_DIR": str(closed[0]), "XDG_CACHE_HOME": str(home), "TMPDIR": str(home)}
    solve(command_from_git, home / "uncached", **env)
    assert not any(os.listdir(path) for path in closed)


def test_a_git_url_installs_the_same_files_as_the_wheel(command, command_from_git):
    def files(script):
        (package,) = script.parents[1].glob("lib/*/site-packages/parkdv")
        found = (path for path in package.rglob("*") if path.is_file() and path.suffix != ".pyc")
        return {path.relative_to(package): path.read_bytes() for path in found}

    assert files(command) == files(command_from_git) != {}


def test_the_notebook_runs_from_top_to_bottom(command, crowd, home, tmp_path):
    python = command.with_name("python")
    notebook = nbformat.read(ROOT / "examples" / "notebook.ipynb", as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    checks = NOTEBOOK_CHECKS.format(prefix=str(python.parents[1]))
    notebook.cells.append(nbformat.v4.new_code_cell(checks))
    nbformat.write(notebook, path := tmp_path / "notebook.ipynb")
    # With no kernels of the user's in sight, Jupyter starts the Python that runs it.
    places = dict.fromkeys(
        ["JUPYTER_DATA_DIR", "JUPYTER_PATH", "IPYTHONDIR"], str(home / "jupyter")
    )
    execute = python, "-c", "from nbclient.cli import main; main()", "--inplace", path
    run(*AS_USER, *execute, cwd=tmp_path, PARKDV_CACHE_DIR=str(home / "cache"), **places)
    outputs = [each for cell in nbformat.read(path, 4).cells for each in cell.get("outputs", [])]
    kinds = [kind for each in outputs for kind in each.get("data", {})]
    assert (kinds.count("image/png"), kinds.count("text/html")) == (2, 7)
    # Only the last example, whose box is too short, has a warning.
    (warning,) = (each.text for each in outputs if "warning:" in each.get("text", "").lower())
    assert "wrap" in warning and os.listdir(tmp_path) == [path.name]
