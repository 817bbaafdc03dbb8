"""An equation is one file, here support/kawahara.py, and one line of the registry."""

import numpy as np
import pytest

import parkdv
from parkdv.cli import _dispatch
from parkdv.problems.registry import PROBLEMS, Listing

# With a₁ = 6, a₂ = 1 and ε = 1/13, Kawahara's equation has this solitary wave.
HEIGHT, SPEED = 105 / 78, 36 / 13
OPTIONS = {"eps": 1 / 13, "initial": "(105/78) sech(x/2)^4", "ts_max_time": 2}


@pytest.fixture(autouse=True)
def kawahara(monkeypatch):
    monkeypatch.setitem(PROBLEMS, "kawahara", Listing("support.kawahara", "bkdv", "Kawahara's"))


def error(field):
    return np.abs(field.values - HEIGHT * np.cosh((field.x - SPEED * field.time) / 2) ** -4).max()


def test_a_new_equation_is_solved_with_error_bars():
    run = parkdv.simulate("kawahara", ts_convergence_estimate=True, **OPTIONS)
    assert error(run.at(2)) < 1e-7 and run.convergence["field"] < 1e-7 and not run.warnings
    assert run.history["position"] == pytest.approx(SPEED * run.history["time"], abs=1e-7)


def test_a_new_equation_has_a_command_and_resumes(tmp_path, capsys):
    assert _dispatch(["-help"]) == _dispatch(["kawahara", "-help"]) == 0
    assert capsys.readouterr().out.count("olve Kawahara's") == 2
    words = [f"-{name}={value}" for name, value in (OPTIONS | {"ts_window": "off"}).items()]
    assert _dispatch(["kawahara", *words, "-ts_max_steps", "5", "-o", str(tmp_path)]) == 75
    run = parkdv.resume(tmp_path)
    assert run.problem == "kawahara" and error(run.at(2)) < 1e-7
