"""A run in format 1 must open and resume for ever. Never write tests/fixtures/format-1* again.

Each was stopped by -ts_max_steps. format-1 is the undamped soliton, from 2 ranks. format-1-jk has
J and K. format-1-table is a linear wave on a fixed grid, with a fixed step, a tabulated symbol and
a damping Γ(t). format-1-smooth has a box that leaves out more than a new run's would.
"""

import json
import re
import shutil
import zlib

import h5py
import numpy as np
import pytest
from support.launch import ROOT

import parkdv
from parkdv.theory import exact_j

OLD = ROOT / "tests" / "fixtures" / "format-1"


def assert_is_the_soliton(run):
    for time in run.times:
        field = run.at(time)
        assert field.values == pytest.approx(2 / np.cosh(field.x - 4 * time) ** 2, abs=1e-6)
    times = run.history["time"]
    assert list(times) == list(np.arange(0, run.times[-1] + 1e-9, 0.125))
    assert run.history["position"] == pytest.approx(4 * times, abs=1e-6)
    assert run.history["mass"] == pytest.approx(4, abs=1e-12)


def test_a_format_1_run_opens_whole():
    run = parkdv.open_run(OLD)
    assert (run.problem, run.finished, run.warnings, run.options["eps"]) == ("bkdv", False, [], 0)
    assert (len(run.times), *run.times[:2]) == (3, 0, 0.25)
    assert_is_the_soliton(run)


def test_a_format_1_run_resumes(tmp_path):
    run = parkdv.resume(shutil.copytree(OLD, tmp_path / "run"))
    assert (run.finished, run.times[-1], run.warnings) == (True, 2, [])
    assert_is_the_soliton(run)


def test_a_format_1_run_keeps_to_etdrk5_in_every_later_job(tmp_path, capsys):
    path = shutil.copytree(OLD, tmp_path / "run")
    for options in {"ts_max_steps": 5}, {}, {"ts_max_time": 2.25}:
        parkdv.resume(path, quiet=False, **options)
        assert re.findall(r"\b(?:etd|if)rk\w+", capsys.readouterr().out) == ["etdrk5"]


def test_a_format_1_run_of_j_and_k_resumes(solve, tmp_path):
    run = parkdv.resume(shutil.copytree(f"{OLD}-jk", tmp_path / "run"))
    J, K = (run.at(0.05, name) for name in "JK")
    assert J.values == pytest.approx(exact_j(J.x, 0.05), abs=1e-6)
    fresh = solve("j", order=2, ts_max_time=0.05).at(0.05, "K")
    assert K(fresh.x[200:-100]) == pytest.approx(fresh.values[200:-100], abs=1e-6)
    assert len(run.history["K0"]) == 6


def test_a_format_1_run_of_a_python_function_resumes(tmp_path):
    field = parkdv.resume(shutil.copytree(f"{OLD}-table", tmp_path / "run")).at(1)
    assert field.values == pytest.approx(np.exp(-0.1 * 4.5) * np.cos(2 * field.x + 8), abs=1e-8)


def test_a_run_that_began_with_a_loose_box_keeps_it(solve, tmp_path):
    run = parkdv.resume(shutil.copytree(f"{OLD}-smooth", tmp_path / "run"))
    fresh = solve(perturbation="-k^2/(1+k^2)", ts_max_time=3).at(3)
    assert run.at(3).values == pytest.approx(fresh(run.at(3).x), abs=2e-5)
    assert len(run.warnings) == 1 and len(run.at(3).x) < len(fresh.x)


def test_todays_checkpoints_are_as_the_manual_describes_them(tmp_path):
    manual = (ROOT / "docs" / "file-format.md").read_text(encoding="utf-8")
    for problem, options in ("bkdv", {}), ("j", {"order": 2}):
        run = parkdv.solve(problem, o=tmp_path / problem, ts_max_time=0.01, **options)
        with h5py.File(run.path / "checkpoint-000001.h5") as file:
            for name in *file.attrs, *run.history:
                assert f"`{name}`" in manual
            assert json.loads(file.attrs["options"]) == run.options
            for name in "x", *run.fields:
                ((start, stop, crc),) = file[f"extras/{name}_crc32"]
                assert (start, stop) == (0, file.attrs["size"])
                assert zlib.crc32(file[name][()].tobytes()) == crc
