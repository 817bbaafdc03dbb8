"""Exact solutions of the equation with a speed, a cubic term, sources, forcing and levels."""

import json

import numpy as np
import pytest
from support import exact
from support.exact import EXACT
from support.launch import python

from parkdv import simulate


@pytest.mark.parametrize("name", EXACT)
def test_on_one_rank(name):
    run = simulate("bkdv", **EXACT[name].posed())
    assert EXACT[name].error(run) < 1e-8 and run.warnings == []


def test_on_three_ranks():
    errors = json.loads(python(exact.__file__, ranks=3).stdout)
    assert errors.keys() == EXACT.keys() and max(errors.values()) < 1e-8, errors


@pytest.mark.parametrize("method", ["ifrk4", "etdrk4", "etdrk5", "etdrk4s"])
@pytest.mark.parametrize("name", ["breather", "shaken", "spreading", "stretched time"])
def test_every_method_keeps_its_order(name, method):
    case, grid = EXACT[name], {"dm_size": 1024, "dm_bounds": (-60, 60), "ts_rtol": None}
    coarse, fine = (
        case.error(simulate("bkdv", **case.posed(ts_type=method, ts_dt=step, **grid)))
        for step in (0.002, 0.001)
    )
    assert np.log2(coarse / fine) > 3.6


def test_burgers_front_has_the_known_slope():
    options = {"dispersion": 0, "nonlinearity": 1, "eps": 0.01 / np.pi, "dm_bounds": (-1, 1)}
    end = 1.6037 / np.pi
    run = simulate("bkdv", initial="-sin(pi x)", ts_max_time=end, ts_rtol=1e-10, **options)
    assert run.at(end)(0.0, derivative=1) == pytest.approx(-152.005162, abs=1e-6)
    assert run.warnings == []


def test_keulegan_damps_and_delays_a_wave_alike():
    options = {"nonlinearity": 0, "dispersion": 0, "eps": 0.3, "dm_bounds": (0, np.pi)}
    field = simulate("bkdv", initial="cos(2x)", perturbation="keulegan", **options).at(20)
    assert field.values == pytest.approx(np.exp(-6) * np.cos(2 * field.x - 6), abs=1e-13)


def test_rotation_keeps_the_energy_and_no_mean():
    options = {"perturbation": "rotation", "eps": 0.05, "dm_bounds": (-50, 50), "ts_max_time": 3}
    run = simulate("bkdv", ts_rtol=1e-9, **options)
    (warning,) = run.warnings
    assert "mean of 0.04 is taken away" in warning
    assert np.abs(run.history["mass"]).max() < 1e-13
    assert run.history["energy"] == pytest.approx(8 / 3 - 0.08, abs=1e-8)
    assert run.history["amplitude"][-1] < 1.6
