"""Binary tables, and how any table is moved onto a box."""

import os
import tracemalloc

import h5py
import numpy as np
import pytest
from support.initial import error, pulse, refusal, start, swell

CIRCLE = np.linspace(0, 2 * np.pi, 48, endpoint=False)
LINE = np.linspace(-8, 8, 161)


@pytest.fixture
def npy(tmp_path):
    def save(array):
        np.save(tmp_path / "wave.npy", array)
        return tmp_path / "wave.npy"

    return save


@pytest.fixture
def hdf5(tmp_path):
    def save(**datasets):
        with h5py.File(tmp_path / "wave.h5", "w") as file:
            file.update(datasets)
        return tmp_path / "wave.h5"

    return save


def table(x, wave):
    return np.column_stack([x, wave(x)])


@pytest.mark.parametrize(
    "arrange",
    [
        np.array,
        np.transpose,
        np.flipud,
        np.asfortranarray,
        lambda array: array.astype(">f8"),
        lambda array: np.rec.fromarrays(array.T[::-1], names="eta,x"),
    ],
)
def test_npy_in_any_arrangement_is_interpolated_spectrally(npy, arrange):
    assert error(start(npy(arrange(table(CIRCLE, swell)))), swell) < 1e-13


def test_single_precision_keeps_its_accuracy(npy):
    data = start(npy(table(CIRCLE, swell).astype(np.float32)))
    assert data.bounds == (0, 2 * np.pi) and error(data, swell) < 3e-7


@pytest.mark.parametrize("shape", [(-1,), (1, -1), (-1, 1)])
def test_hdf5_vectors_and_matlab_matrices_are_read(hdf5, shape):
    path = hdf5(x=CIRCLE.reshape(shape), eta=swell(CIRCLE).reshape(shape))
    with h5py.File(path):
        assert error(start(path), swell) < 1e-13


@pytest.mark.parametrize("kind", ["npy", "hdf5"])
def test_large_table_is_read_in_slices(npy, hdf5, kind):
    x = np.linspace(-1e5, 1e5, 2**21, endpoint=False)
    path = npy(table(x, pulse)) if kind == "npy" else hdf5(x=x, eta=pulse(x))
    tracemalloc.start()
    data = start(path)
    wrong = error(data, pulse)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert wrong < 1e-10 and np.ptp(data.bounds) < 15
    assert peak < x.nbytes / 2


def test_fault_deep_in_a_large_table_is_found_before_any_work(npy):
    array = table(np.linspace(-1e4, 1e4, 300_000), pulse)
    assert "index 131072: x has a gap" in refusal(npy(np.delete(array, 131072, axis=0)))
    array[[150_000, 250_000], 1] = np.nan
    assert "index 150000" in refusal(npy(array))


@pytest.mark.parametrize("count", [31, 32])
@pytest.mark.parametrize(("shift", "extra"), [(0, 0), (0, 1), (0.5, 0)])
def test_repeated_end_point_is_told_from_equal_ends(npy, count, shift, extra):
    x = (np.arange(count + extra) + shift) * 2 * np.pi / count
    data = start(npy(table(x, np.cos)))
    assert np.ptp(data.bounds) == pytest.approx(2 * np.pi, abs=1e-14)
    assert error(data, np.cos) < 1e-13


def test_periodic_table_fills_whole_periods_only(npy):
    path = npy(table(CIRCLE, swell))
    assert error(start(path, dm_bounds="-3pi,3pi"), swell) < 1e-13
    assert "whole number of periods" in refusal(path, dm_bounds="0,10")


def test_pulse_on_a_background_is_periodic(npy):
    path = npy(table(LINE, lambda x: 1 + pulse(x)))
    data = start(path)
    assert not data.localized and data.bounds == (-8, 8)
    assert "does not decay to zero" in refusal(path, dm_bounds="-20,20")


@pytest.mark.parametrize("bounds", [None, "-100,100", "-6,7", "-8,8"])
def test_localized_table_is_zero_outside_its_range(npy, bounds):
    data = start(npy(table(LINE, pulse)), dm_bounds=bounds)
    assert data.localized and not data.notes
    assert error(data, pulse) < 1e-12


def test_cutting_data_off_is_reported_or_refused(npy):
    path = npy(table(LINE, pulse))
    assert "cuts off" in start(path, dm_bounds="-3.5,20").notes[0]
    assert "cuts off" in refusal(path, dm_bounds="-1,20")
    assert "cuts off" in refusal(path, dm_bounds="100,200")
    assert "taken as zero" in start(npy(table(LINE[45:], pulse))).notes[0]


def test_pulse_in_too_short_a_table_is_continued_to_zero(npy):
    data = start(npy(table(np.linspace(-5, 5, 101), lambda x: np.cosh(x) ** -2)))
    assert data.localized and "ends, at 2e-04 of its height, fade" in data.notes[-1]
    assert error(data, lambda x: np.cosh(x) ** -2) < 0.2 * np.cosh(5) ** -2


def test_crest_on_the_boundary_and_noise_are_no_jump(npy):
    x = np.arange(0, 40, 0.5)
    assert start(npy(table(x, lambda x: np.cosh(x) ** -2 + np.cosh(x - 40) ** -2))).bounds == (
        0,
        40,
    )
    for seed in range(20):
        noise = np.random.default_rng(seed).normal(0, 0.01, len(CIRCLE))
        data = start(npy(table(CIRCLE, lambda x, noise=noise: swell(x) + noise)))
        assert data.bounds == (0, 2 * np.pi) and not data.notes


def test_grid_that_would_alias_the_table_is_reported(npy):
    path = npy(table(CIRCLE, lambda x: np.sin(15 * x)))
    assert "too coarse" in start(path, dm_size=16).notes[0]
    assert not start(path, dm_size=32).notes


def test_pickle_is_never_loaded(npy, tmp_path):
    class Trap:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "sprung"),)

    assert "Python objects" in refusal(npy(np.array([[Trap(), 1]] * 9)))
    assert not (tmp_path / "sprung").exists()


def test_wrong_arrays_are_refused_with_the_cause(npy, hdf5):
    assert "shape (48,)" in refusal(npy(CIRCLE))
    assert "complex128" in refusal(npy(table(CIRCLE, swell) + 0j))
    assert "has 0 rows" in refusal(npy(np.empty((0, 2))))
    assert "has 'a, b, x'" in refusal(hdf5(x=CIRCLE, a=CIRCLE, b=CIRCLE))
    assert "48 values of x and 47" in refusal(hdf5(x=CIRCLE, eta=CIRCLE[1:]))
    assert "shape (48, 2)" in refusal(hdf5(x=CIRCLE, eta=table(CIRCLE, swell)))
    assert "plain dataset" in refusal(hdf5(x=CIRCLE, eta=h5py.ExternalLink("other.h5", "eta")))


def test_files_that_are_cut_short_are_refused(npy, hdf5):
    for path in npy(table(CIRCLE, swell)), hdf5(x=CIRCLE, eta=swell(CIRCLE)):
        path.write_bytes(path.read_bytes()[:-100])
        assert "damaged" in refusal(path)


def test_pipes_and_directories_without_a_run_are_refused(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    assert "regular file" in refusal(tmp_path / "pipe")
    assert "holds no checkpoint" in refusal(tmp_path)
