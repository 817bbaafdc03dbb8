"""Initial data from Python: arrays, a DataArray, a Field and a Run."""

import json

import numpy as np
import pytest
import xarray
from support.initial import error, pulse, refusal, start, swell

import parkdv
from parkdv.options.parsing import parse_keywords
from parkdv.options.table import for_command
from parkdv.viewer.run import Run

X = np.linspace(-8, 8, 161)
ARRAY = xarray.DataArray(pulse(X), {"distance": X})
SOURCES = {
    "pair": (X, pulse(X)),
    "lists": [X.tolist(), pulse(X).tolist()],
    "matrix": np.column_stack([X, pulse(X)]),
    "pair of DataArrays": (ARRAY.distance, ARRAY),
    "DataArray": ARRAY,
    "DataArray at one time": ARRAY.expand_dims(time=[3.0]),
    "DataArray still packed": (2 * ARRAY).assign_attrs(scale_factor=0.5),
}


@pytest.mark.parametrize("kind", SOURCES)
def test_arrays_give_their_wave_and_are_stored_as_a_few_words(kind):
    data = start(SOURCES[kind])
    assert data.localized and error(data, pulse) < 1e-12 and not data.notes
    stored = for_command("bkdv", parse_keywords({"initial": SOURCES[kind]})).to_json()
    assert stored["initial"].startswith("Python ") and len(json.dumps(stored["initial"])) < 50


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (X, "a pair of arrays"),
        ((X, X[1:]), "161 values of x and 160"),
        ((1, 2), "one value for each point"),
        ((X, pulse), "one value for each point"),
        ((X, [[1], [1, 2]]), "arrays of numbers"),
        ((X, pulse(X) + 0j), "complex128"),
        ((X, np.ma.masked_greater(pulse(X), 2)), "η = nan"),
        (xarray.DataArray(pulse(X)), "no coordinate"),
        (ARRAY.expand_dims(time=2), "isel"),
        (ARRAY.to_dataset(name="eta"), "one DataArray"),
    ],
)
def test_unusable_objects_are_refused_with_the_cause(source, cause):
    assert cause in refusal(source)


def test_run_from_arrays_resumes(solve):
    options = {"initial": (X, pulse(X)), "ts_max_time": 0.1, "quiet": True}
    whole, part = solve(**options), solve(ts_max_steps=5, **options)
    rest = parkdv.resume(part.path, quiet=True)
    assert not part.finished and np.array_equal(rest.at(0.1).values, whole.at(0.1).values)


@pytest.mark.parametrize(
    ("options", "periodic"),
    [
        ({}, False),
        ({"perturbation": "landau"}, False),
        ({"dm_bounds": (-40, 40)}, True),
        ({"dm_bounds": "0,2pi", "initial": swell}, True),
    ],
)
def test_field_and_run_keep_their_values_and_whether_they_are_periodic(solve, options, periodic):
    run = solve(ts_max_time=0.02, quiet=True, **options)
    field = run.at(0.02)
    in_memory = Run.in_memory([(field._header, {"eta": field.values})], run.history)
    for source in field, run, in_memory:
        data = start(source)
        assert data.localized != periodic and "t = 0.02" in data.label
        assert np.abs(data.values(field.x) - field.values).max() < 1e-13


def test_run_gives_the_field_that_it_held_when_it_was_opened(solve):
    run = solve(ts_max_time=0.01, quiet=True)
    parkdv.resume(run.path, ts_max_time=0.02, quiet=True)
    assert "t = 0.01" in start(run).label and "t = 0.02" in start(run.path).label


def test_j_run_is_refused(solve):
    run = solve("j", ts_max_time=0, quiet=True)
    for source in run, run.path, run.at(0):
        assert "has no η" in refusal(source)
