"""The grid holds what the nonlinear term makes of any data, or the run says how to make it so."""

import re

import numpy as np
import pytest
from support.random_problems import draw

from parkdv import simulate

# Zabusky and Kruskal's cosine. Its tallest crest at the end is from a fixed grid of 768 points.
COSINE = {"eps": 0, "nonlinearity": 1, "dispersion": 0.022**2, "initial": "cos(pi x)"}
COSINE |= {"ts_max_time": 3.6 / np.pi}
TALLEST = 2.2660150


def last(run):
    return run.at(run.times[-1])


@pytest.mark.parametrize(
    ("periods", "options"),
    [(32, {}), (7, {"dm_dealias": True}), (21, {"ts_dt": 4e-4}), (43, {"ts_frame": "lab"})],
    ids=str,
)
def test_copies_of_one_period_give_the_answer_of_one_period(periods, options):
    one, many = (simulate("bkdv", dm_bounds=(0, 2 * n), **COSINE, **options) for n in (1, periods))
    assert many.history["amplitude"][-1] == pytest.approx(TALLEST, abs=1e-6)
    assert np.abs(last(many).values - last(one)(last(many).x)).max() < 1e-6
    assert many.history["amplitude"] == pytest.approx(one.history["amplitude"], abs=1e-6)
    assert many.warnings == []


def test_a_packet_keeps_its_harmonics():
    run = simulate("bkdv", eps=0, initial="0.01exp(-(x/50)^2)cos(x)", ts_max_time=1)
    assert run.history["amplitude"][-1] == pytest.approx(0.009990555, abs=1e-9)
    assert run.history["position"][-1] == pytest.approx(-1.006385, abs=1e-6)
    assert run.warnings == []


def test_the_box_follows_a_linear_packet_that_leaves_it_many_times():
    def packet(x, t):
        k = np.linspace(0.4, 1.6, 3001)
        spectrum = 10 / np.sqrt(np.pi) * np.exp(-100 * (k - 1) ** 2) * (k[1] - k[0])
        return np.cos(np.outer(x, k) + k**3 * t) @ spectrum

    run = simulate("bkdv", eps=0, nonlinearity=0, initial="exp(-(x/20)^2)cos(x)", ts_max_time=500)
    x = np.linspace(-3500, 100, 700)
    assert np.abs(last(run)(x, outside=0) - packet(x, 500)).max() < 1e-6
    assert run.warnings == []


@pytest.mark.parametrize(("size", "dealias"), [(128, False), (160, False), (128, True), (80, True)])
def test_harmonics_that_jump_past_a_given_grid_are_reported_at_once(size, dealias):
    run = simulate(
        "bkdv", dm_bounds=(0, 64), dm_size=size, dm_dealias=dealias, ts_max_steps=2, **COSINE
    )
    assert "unresolved" in run.warnings[0] and "Smooth" not in run.warnings[0]


@pytest.mark.parametrize("seed", [None, 0, 3, 4, 8, 12, 16, 19])
def test_the_size_that_a_warning_advises_is_enough(seed):
    options = {**COSINE, "dm_bounds": (0, 8)} if seed is None else draw(seed).options
    automatic = simulate("bkdv", **options)
    for size in len(last(automatic).x) // np.array([4, 8, 16]):
        warnings = simulate("bkdv", dm_size=size, ts_max_steps=300, **options).warnings
        if advice := re.search(r"use -dm_size (\d+)", " ".join(warnings)):
            break
    run = simulate("bkdv", dm_size=advice[1], **options)
    assert not any("unresolved" in warning for warning in run.warnings)
    field = last(automatic)
    assert np.abs(last(run)(field.x) - field.values).max() < 1e-5 * np.ptp(field.values)


def test_error_bars_do_not_share_the_blind_spot_of_a_given_grid():
    run = simulate("bkdv", dm_bounds=(0, 64), dm_size=128, ts_convergence_estimate=True, **COSINE)
    error = abs(run.history["amplitude"][-1] - TALLEST)
    assert error > 1 and run.convergence["field"] > error / 3
    assert run.convergence["amplitude"] > error / 3


def test_no_error_bar_is_zero():
    run = simulate(
        "bkdv", eps=0, nonlinearity=0, initial="cos(x)", dm_bounds="0,2pi", ts_max_time=1,
        ts_convergence_estimate=True,
    )  # fmt: skip
    assert all(0 < run.convergence[name] < 1e-12 for name in ("field", "mass", "amplitude"))
