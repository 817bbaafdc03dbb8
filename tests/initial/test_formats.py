"""Binary formats as their own libraries write them, netCDF's packing, and the limits on size."""

import tracemalloc
import zipfile

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io
import xarray
from hypothesis import given, settings
from hypothesis import strategies as st
from support.initial import error, pulse, refusal, start, swell

from parkdv.runtime.errors import InputError

X = np.linspace(0, 2 * np.pi, 48, endpoint=False)
ETA = swell(X)
ENGINES = ("scipy", "h5netcdf")  # netCDF-3 and netCDF-4


@pytest.fixture
def path(tmp_path):
    return tmp_path / "wave"


def npz(path, *arrays, **named):
    with path.open("wb") as file:
        np.savez_compressed(file, *arrays, **named)


def matlab(path, **named):
    scipy.io.savemat(path, named, appendmat=False, do_compression=True)


def workbook(path, *sheets):
    book = openpyxl.Workbook()
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet(f"S{number}", number)
        for row in rows:
            sheet.append(list(row))
    book.save(path)


def netcdf(path, engine, eta=ETA, x=X):
    xarray.Dataset({"eta": ("x", eta)}, {"x": x}).to_netcdf(path, engine=engine)


def with_time(path, engine, count):
    waves = {"zeta": (("time", "distance"), np.tile(ETA, (count, 1)))}
    data = xarray.Dataset(waves, {"distance": X, "time": np.arange(count, dtype=float)})
    data.to_netcdf(path, engine=engine, unlimited_dims=["time"])


SAVERS = {
    "npz": lambda path: npz(path, x=X, eta=ETA, g=9.81),
    "npz without names": lambda path: npz(path, X, ETA),
    "npz of a matrix": lambda path: npz(path, np.column_stack([X, ETA])),
    "MATLAB": lambda path: matlab(path, X=X, u=ETA[:, None], title="run 3", s={"h": 1}),
    "MATLAB matrix": lambda path: matlab(path, data=np.array([X, ETA]), h=0.1),
    "netCDF-3": lambda path: netcdf(path, "scipy"),
    "netCDF-3 with time": lambda path: with_time(path, "scipy", 1),
    "netCDF-4 with time": lambda path: with_time(path, "h5netcdf", 1),
    "workbook": lambda path: workbook(
        path,
        [["Notes"], ["depth", 0.1]],
        [["Tank 3"], [], [None, "eta (m)", "x (m)"], *zip([None] * 48, ETA, X, strict=True)],
    ),
    "workbook in rows": lambda path: workbook(path, [["x", *X], ["eta", *map(str, ETA)]]),
    "workbook from pandas": lambda path: workbook(
        path, [[None, 0, 1], *zip(range(48), X, ETA, strict=True)]
    ),
}


@pytest.mark.parametrize("kind", SAVERS)
def test_file_gives_its_wave(path, kind):
    SAVERS[kind](path)
    data = start(path)
    assert data.bounds == (0, 2 * np.pi) and error(data, swell) < 1e-13 and not data.notes


def test_variables_and_columns_can_be_named(path):
    def grouped(path, **named):
        with h5py.File(path, "w") as file:
            file.create_group("run").update(named)

    for save, prefix in (npz, ""), (matlab, ""), (grouped, "/run/"):
        save(path, time=X, gauge1=X**2, gauge2=ETA)
        assert "-initial_x" in refusal(path)
        data = start(path, initial_x=f"{prefix}time", initial_eta=f"{prefix}gauge2")
        assert error(data, swell) < 1e-13
        assert "gauge3" in refusal(path, initial_x=f"{prefix}time", initial_eta=f"{prefix}gauge3")
    matlab(path, data=np.column_stack([ETA, X**2, X]))
    assert error(start(path, initial_x=3, initial_eta=1), swell) < 1e-13
    assert "numbers from 1 to 3" in refusal(path, initial_x=0, initial_eta=1)


def test_ambiguous_or_unusable_content_is_reported(path):
    for engine in ENGINES:
        with_time(path, engine, 3)
        assert "(3, 48)" in refusal(path) and "a single time" in refusal(path)
    workbook(path, zip(X, ETA, strict=True), zip(X, -ETA, strict=True))
    assert "'S1' holds numbers too" in start(path).notes[0]
    workbook(path, [[x, "=SIN(A1)"] for x in X[:9]])
    assert "formulas" in refusal(path)
    workbook(path, zip(X, [*ETA[:9], "#DIV/0!", *ETA[10:]], strict=True))
    assert "row 10: η is '#DIV/0!'" in refusal(path)
    matlab(path, s={"x": X, "eta": ETA})
    assert "-struct" in refusal(path)
    npz(path, x=X, eta=ETA.astype(object))
    assert "Python objects" in refusal(path)


@pytest.mark.parametrize("engine", ENGINES)
def test_packed_values_are_unpacked(path, engine):
    x = np.linspace(-16, 16, 129)
    packing = {"dtype": "i2", "_FillValue": -32767, "scale_factor": 1e-4}
    netcdf(path, engine, 2 / np.cosh(x) ** 2, x)
    data = xarray.load_dataset(path, engine=engine)
    for offset in 0.0, 1.0:
        encoding = {
            "eta": packing | {"add_offset": offset},
            "x": packing | {"scale_factor": 0.025, "add_offset": 100 * offset},
        }
        data.to_netcdf(path, engine=engine, encoding=encoding)
        found = start(path)
        assert found.localized and error(found, lambda x: 2 / np.cosh(x) ** 2) < 1e-4


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("name", ["x", "eta"])
@pytest.mark.parametrize(
    "encoding",
    [
        {"dtype": "i4", "scale_factor": 1e-8, "_FillValue": -99},
        {"dtype": "f4", "missing_value": -999.9, "_FillValue": None},
        {"_FillValue": 1e20},
    ],
)
def test_missing_value_is_never_read_as_a_number(path, engine, name, encoding):
    data = {"x": X.copy(), "eta": ETA.copy()}
    data[name][20] = np.nan
    dataset = xarray.Dataset({"eta": ("x", data["eta"])}, {"x": data["x"]})
    dataset.to_netcdf(path, engine=engine, encoding={name: encoding})
    assert "index 20" in refusal(path) and "-initial_interpolate" in refusal(path)
    found = start(path, initial_interpolate=True, dm_bounds="0,2pi")
    assert error(found, swell) < 1e-4 and "without the 1 that lack" in found.notes[0]


def test_unsigned_bytes_and_a_valid_range_are_honoured(path):
    with h5py.File(path, "w") as file:
        file.update(x=X, eta=np.rint(127 + 120 * np.sin(X)).astype("u1").view("i1"))
        file["eta"].attrs.update(_Unsigned="true", scale_factor=1 / 120, add_offset=-127 / 120)
    assert error(start(path), np.sin) < 0.01
    with h5py.File(path, "r+") as file:
        file["eta"].attrs["valid_min"] = 10
    assert "η = nan" in refusal(path)


def test_large_netcdf_3_is_read_in_slices(path):
    x = np.linspace(-1e5, 1e5, 2**21, endpoint=False)
    xarray.Dataset({"eta": ("x", pulse(x))}, {"x": x}).to_netcdf(path, engine="scipy")
    tracemalloc.start()
    wrong = error(start(path), pulse)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert wrong < 1e-10 and peak < x.nbytes / 2


def test_what_would_expand_too_far_is_refused_unread(path):
    def padded_workbook(path, **_):
        workbook(path, zip(X, ETA, strict=True))
        with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr("xl/worksheets/sheet9.xml", bytes(2**26))

    def one_chunk(path, **_):
        with h5py.File(path, "w") as file:
            for key in "x", "eta":
                file.create_dataset(key, (2**26,), "f8", chunks=(2**26,), compression="gzip")

    for save in npz, matlab, padded_workbook, one_chunk:
        save(path, x=np.zeros(2**23 + 1), eta=ETA)
        tracemalloc.start()
        message, peak = refusal(path), tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        # To list a MATLAB file, scipy expands a block of each variable, whatever its size.
        assert "would expand" in message and (peak < 2**25 or save is matlab)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path, contents = tmp_path_factory.mktemp("formats") / "wave", []
    for kind in "npz", "MATLAB", "netCDF-3 with time", "workbook":
        SAVERS[kind](path)
        contents.append(path.read_bytes())
    return path, contents


@settings(max_examples=120)
@given(st.integers(0, 3), st.floats(0, 1), st.binary(max_size=3))
def test_any_damage_gives_a_value_or_parkdvs_own_error(saved, kind, at, damage):
    path, content = saved[0], saved[1][kind]
    at = int(at * len(content))
    path.write_bytes(content[:at] + (damage and damage + content[at + len(damage) :]))
    try:
        assert start(path).spacing > 0
    except InputError as refused:
        assert "\n" not in str(refused)
