"""Γ(t) as a Python function: it is stored with the run, which then resumes without it."""

import json
import math

import numpy as np
import pytest

import parkdv
from parkdv.options.table import for_command
from parkdv.postprocess import decay
from parkdv.runtime.errors import InputError
from parkdv.theory import AdiabaticSoliton
from parkdv.theory.varying import TimeFunction, is_same, with_functions_tabulated

GRID = {"dm_bounds": (-20, 20), "dm_size": 256, "ts_dt": 0.005, "eps": 0.3, "quiet": True}


def stored(function, end):
    options = for_command("bkdv", {"damping": function, "ts_max_time": end})
    return json.loads(json.dumps(with_functions_tabulated(options).to_json()))


def spreading(t):
    return math.exp(-math.log(1 + t))  # takes no arrays


@pytest.mark.parametrize(
    ("function", "end"),
    [
        (spreading, 1e6),
        (lambda t: 2, 5),
        (lambda t: 0.0, 5),
        (lambda t: np.sin(7 * t), 100),
        (lambda t: 1 if t < 0.53 else 3, 1),
        (lambda t: np.sqrt(t) + abs(t - 1 / 3), 2),
        (lambda t: np.interp(t, [0, 1, 2.2, 5], [1, 3, 0, 1]), 4),
        (lambda t: 1 + np.exp(-((3e3 * (t - 0.5312)) ** 2)), 1),
        (lambda t: 5 * (0.7001 < t < 0.7003), 1),
        (lambda t: 1 + t, 0),
    ],
)
def test_table_holds_the_function_to_round_off(function, end):
    times = end * np.random.default_rng(0).random(20_000)
    exact = np.array([function(t) for t in times])
    table = TimeFunction(stored(function, end)["damping"])
    assert np.abs(table(times) - exact).max() <= 2e-12 * np.abs(exact).max()


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda t: 1 / t, "at t = 0"),
        (lambda t: 1j * t, "real and finite"),
        (lambda t: math.sqrt(1 - t), "at t = 1.0"),
        (lambda t: None, "return a number"),
        (lambda: 1, "must take a number t"),
        (lambda t: np.sin(1e9 * t), "noisy"),
    ],
)
def test_unusable_function_is_refused(function, cause):
    with pytest.raises(InputError, match=cause):
        stored(function, 2)


def test_run_resumes_without_the_function_and_extends_with_it(solve):
    run = solve(damping=spreading, ts_max_time=0.5, ts_max_steps=40, **GRID)
    assert not run.finished and parkdv.resume(run.path, quiet=True).finished
    with pytest.raises(InputError, match=r"stored up to t = 0\.5.*give the function again"):
        parkdv.resume(run.path, ts_max_time=1)
    with pytest.raises(InputError, match="differs from the one"):
        parkdv.resume(run.path, ts_max_time=1, damping=lambda t: 1 / (1.001 + t))
    parkdv.resume(run.path, ts_max_time=1, damping=spreading, ts_max_steps=10, quiet=True)
    run = parkdv.resume(run.path, quiet=True)
    time, mass = run.history["time"], run.history["mass"]
    assert time[-1] == 1 and np.abs(mass - 4 * (1 + time) ** -0.3).max() < 1e-9
    assert "Γ(t) = the function spreading" in decay.analyse([run]).title


def test_adaptive_run_needs_no_value_past_its_end(solve):
    for end in 0, 0.3:
        run = solve(damping=spreading, ts_max_time=end, ts_convergence_estimate=True, quiet=True)
        assert run.history["mass"][-1] == pytest.approx(4 * (1 + end) ** -0.1, rel=1e-6)
    solve(damping=spreading, ts_max_time=0.01, dry_run=True)


def test_theory_takes_the_function_or_its_table():
    options = stored(spreading, 9)
    for law in AdiabaticSoliton(0.1, damping=spreading), AdiabaticSoliton.from_options(options):
        assert law.amplitude(9) == pytest.approx(2 * 10 ** (-0.4 / 3), rel=1e-10)
    assert is_same("damping", options, stored("1/(1 + t)", 3))
    assert not is_same("damping", options, stored(None, 3))
