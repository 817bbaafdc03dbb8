"""The serial reader, on sound, damaged, foreign and changing runs."""

import pickle
import shutil

import h5py
import numpy as np
import pytest
import xarray
from mpi4py import MPI
from support.launch import python
from support.synthetic import NAMES, contents, flip_a_bit, points_of, wave, write

from parkdv.runtime.errors import InputError
from parkdv.viewer.directory import RunDirectory
from parkdv.viewer.history import History
from parkdv.viewer.reader import open_run

ALONE = MPI.COMM_SELF
LAST = "checkpoint-000002.h5"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    path = tmp_path_factory.mktemp("reader")
    with RunDirectory.create(path, ALONE, False, print) as directory:
        write(directory, ALONE, 0)
        write(directory, ALONE, 0.1 * 3, size=48)
        write(directory, ALONE, 1.2, finished=True, warnings=["it wraps"])
    return path


@pytest.fixture
def path(original, tmp_path):
    return shutil.copytree(original, tmp_path / "run")


def test_a_run_gives_back_what_was_written(original):
    run = open_run(str(original))
    assert (run.problem, run.fields, run.finished) == ("bkdv", ("eta",), True)
    assert (run.options["eps"], run.warnings, run.convergence) == (0.1, ["it wraps"], None)
    assert list(run.times) == [0, 0.1 * 3, 1.2]
    assert list(run.history["mass"]) == [0, 1, 2, 2.4]
    field = pickle.loads(pickle.dumps(run)).at(0.3)
    assert np.array_equal(field.x, points_of(48))
    assert field.bounds == (-3, 2 * np.pi - 3)
    x = np.array([-7.3, 0.123, 2.9])
    assert field(x) == pytest.approx(wave(x, 0.3), abs=1e-13)
    assert field(x, derivative=1) == pytest.approx(np.cos(x - 0.3) * wave(x, 0.3), abs=1e-12)


def test_one_checkpoint_opens_with_the_history_up_to_it(path):
    run = open_run(path / "checkpoint-000001.h5")
    assert (list(run.times), run.finished, list(run.history["time"])) == ([0.1 * 3], False, [0])
    copy = open_run(shutil.copy(path / LAST, path / "copy.h5"))
    assert np.array_equal(copy.at(1.2).values, wave(points_of(64), 1.2))
    with pytest.raises(InputError, match="no history"):
        _ = copy.history


def test_xarray_opens_a_checkpoint_and_the_history(original):
    with xarray.open_dataset(original / LAST, engine="h5netcdf") as data:
        assert (list(data.data_vars), data.eta.dims, data.attrs["time"]) == (["eta"], ("x",), 1.2)
        assert np.array_equal(data.eta, wave(data.x, 1.2))
    with xarray.open_dataset(original / "history.h5", engine="h5netcdf") as data:
        assert data.mass.sel(time=0.5) == 1


@pytest.mark.parametrize(
    ("time", "name", "words"),
    [
        (0.7, None, r"nearest are at 0, 0.3, 1.2\. .* output_times=0.7"),
        (5, None, "resume it with ts_max_time=5"),
        (-1, None, r"Use one of them\.$"),
        (np.nan, None, "not a time"),
        ("last", None, "not a time"),
        (0, "J", "holds eta, not 'J'"),
    ],
)
def test_what_the_run_lacks_is_refused_with_a_remedy(original, time, name, words):
    with pytest.raises(InputError, match=words):
        open_run(original).at(time, name)


def test_what_is_no_run_is_refused(tmp_path, original):
    (tmp_path / "text.h5").write_text("x, eta\n")
    with h5py.File(tmp_path / "foreign.h5", "w") as file:
        file.attrs["format_version"], file["eta"] = 7, [1.0]
    for where, words in [
        (tmp_path / "absent", "no run to read"),
        (tmp_path, "holds no checkpoint"),
        (tmp_path / "text.h5", "cannot be read as HDF5"),
        (tmp_path / "foreign.h5", "not a parkdv checkpoint"),
        (original / "history.h5", "not a parkdv checkpoint"),
    ]:
        with pytest.raises(InputError, match=words):
            open_run(where)


def test_a_newer_format_is_refused_and_not_skipped(path):
    with h5py.File(path / LAST, "r+") as file:
        file.attrs["format_version"] = 2
    with pytest.raises(InputError, match=r"version 2, which is newer.*Upgrade"):
        open_run(path)


def test_a_truncated_checkpoint_is_left_out_with_a_warning(path):
    (path / LAST).write_bytes((path / LAST).read_bytes()[:-100])
    run = open_run(path)
    assert (list(run.times), run.finished) == ([0, 0.1 * 3], False)
    assert f"{LAST}' is damaged" in run.warnings[-1]


def test_fields_are_read_and_verified_only_when_asked_for(path):
    flip_a_bit(path / LAST, "eta")
    run = open_run(path)
    assert run.warnings == ["it wraps"]
    with pytest.raises(InputError, match=r"fails its checksum.*parkdv resume"):
        run.at(1.2)


def test_no_damaged_byte_gives_a_wrong_number_or_a_traceback(path):
    def read():
        run = open_run(path / LAST)
        field = run.at(1.2)
        arrays = run.times, field.x, field.values, *run.history.values()
        return [*map(list, arrays), list(run.history), run.options, run.warnings, run.finished]

    truth, refused, random = read(), 0, np.random.default_rng(1)
    for name in LAST, "history.h5":
        sound = (path / name).read_bytes()
        for offset in random.choice(np.flatnonzero(list(sound)), 100):
            data = bytearray(sound)
            data[offset] ^= random.integers(1, 256)
            (path / name).write_bytes(data)
            try:
                assert read() == truth
            except InputError:
                refused += 1
        (path / name).write_bytes(sound)
    assert refused > 80


@pytest.mark.parametrize("kind", ["link", "virtual", "raw", "plug-in"])
def test_nothing_outside_the_file_is_read_or_loaded(path, original, kind):
    values = wave(points_of(64), 1.2)
    values.tofile(path / "raw")
    with h5py.File(path / LAST, "r+") as file:
        del file["eta"]
        if kind == "link":
            file["eta"] = h5py.ExternalLink(original / LAST, "eta")
        elif kind == "virtual":
            layout = h5py.VirtualLayout((64,), "f8")
            layout[:] = h5py.VirtualSource(original / LAST, "eta", (64,))
            file.create_virtual_dataset("eta", layout)
        elif kind == "raw":
            file.create_dataset("eta", (64,), "f8", external=[(path / "raw", 0, 512)])
        else:
            file.create_dataset("eta", data=values, compression=32001, allow_unknown_filter=True)
    with pytest.raises(InputError, match=r"follows none|other files|loads none"):
        open_run(path).at(1.2)


def test_a_checkpoint_that_a_user_compressed_still_reads(path):
    with h5py.File(path / LAST, "r+") as file:
        values = file.pop("eta")[()]
        file.create_dataset("eta", data=values, compression="gzip", shuffle=True)
    assert np.array_equal(open_run(path).at(1.2).values, values)


def test_a_reader_outlives_the_checkpoints_that_roll_away(tmp_path):
    with RunDirectory.create(tmp_path, ALONE, False, print) as directory:
        write(directory, ALONE, 1, kept=False)
        run = open_run(tmp_path)
        for time in 2, 3:
            write(directory, ALONE, time, kept=False)
    assert not (tmp_path / "checkpoint-000000.h5").exists()
    assert np.array_equal(run.at(1).values, wave(points_of(64), 1))
    assert run.history["time"][-1] == 1


def test_a_reader_never_mixes_in_the_run_that_overwrote_its_own(path):
    run = open_run(path)
    with RunDirectory.create(path, ALONE, True, print) as directory:
        write(directory, ALONE, 0, options={"eps": 0.2})
    for read in lambda: run.at(0), lambda: run.at(1.2), lambda: run.history:
        with pytest.raises(InputError, match="removed or replaced"):
            read()


def test_reading_changes_nothing_and_starts_no_mpi_even_under_mpirun(path):
    before = contents(path)
    script = (
        "import sys, parkdv.viewer.reader as reader\n"
        "run = reader.open_run(sys.argv[1]); run.at(0)(1.0); run.history\n"
        "assert 'mpi4py' not in sys.modules\n"
        "import mpi4py; mpi4py.rc.initialize = False\n"
        "from mpi4py import MPI; assert not MPI.Is_initialized()"
    )
    with h5py.File(path / LAST):
        python("-c", script, path, ranks=2)
    assert contents(path) == before


def test_history_times_must_increase():
    history = History(NAMES)
    for time in 0, 1, 2:
        history.append([time, 0])
    history.truncate(1)
    assert (len(history), history.last_time) == (2, 1)
    with pytest.raises(ValueError, match="cannot follow"):
        history.append([1, 0])
