"""The speed, solitons by their height, and coefficients that vary in time."""

import numpy as np
import pytest
from support.exact import EXACT, sech2
from support.launch import parkdv as command

import parkdv
from parkdv import InputError, simulate

OCEAN = {"nonlinearity": -0.02, "dispersion": 3000, "amplitude": -10}


def test_a_soliton_in_metres_and_seconds_has_its_height_and_speed():
    run = simulate("bkdv", speed=2.5, eps=0, ts_max_time=20_000, **OCEAN)
    position, field = (2.5 + 0.2 / 3) * run.history["time"], run.at(20_000)
    assert run.history["position"] == pytest.approx(position, abs=1e-5)
    true = -10 * sech2((field.x - position[-1]) * np.sqrt(0.2 / 36_000))
    assert np.abs(field.values - true).max() < 1e-8


def test_a_speed_carries_the_field_round_a_given_box():
    options = {"dm_bounds": (-20, 20), "ts_max_time": 2, "eps": 0}
    field = simulate("bkdv", speed="30t", **options).at(2)
    assert field.bounds == (-20, 20)
    assert np.abs(field.values - 2 * sech2((field.x - 48) % 40 - 20)).max() < 1e-7


def test_several_solitons_take_their_heights():
    run = simulate("bkdv", amplitude=(3, 0.5), position=(-30, 30), cubic=1, ts_max_time=0)
    assert run.at(0)([-30, 30]) == pytest.approx([3, 0.5], abs=1e-8)


@pytest.mark.parametrize("form", ["function", "arrays", "csv", "npy", "options file"])
def test_a_coefficient_is_the_same_in_every_form(form, tmp_path):
    t, case = np.linspace(0, 1, 201), EXACT["spreading"]
    table, path = np.column_stack([t, 6 * np.sqrt(t + 1)]), tmp_path / "depth.csv"
    np.savetxt(path, table[:, ::-1], delimiter=",", header="a1,Time (s)", comments="")
    np.save(tmp_path / "depth.npy", table)
    (tmp_path / "run.opts").write_text("-nonlinearity depth.csv\n")
    options = case.posed(ts_rtol=1e-9)
    del options["nonlinearity"]
    if form == "options file":
        options["options_file"] = tmp_path / "run.opts"
    else:
        forms = {"function": lambda t: 6 * np.sqrt(t + 1), "arrays": tuple(table.T), "csv": path}
        options["nonlinearity"] = forms.get(form, str(tmp_path / "depth.npy"))
    assert case.error(simulate("bkdv", **options)) < 1e-8


def test_a_run_keeps_its_table_and_says_where_that_ends(tmp_path):
    (table := tmp_path / "a.txt").write_text("0 6\n0.5 3\n2 -6\n")
    words = "bkdv", "-nonlinearity", table, "-eps", 0, "-o", tmp_path / "run", "-ts_max_time"
    command(*words, 0.5)
    table.unlink()
    run = parkdv.resume(tmp_path / "run", ts_max_time=2)
    true = simulate("bkdv", nonlinearity="6 - 6t", eps=0, ts_max_time=2).at(2)
    assert np.abs(run.at(2)(true.x, outside=0) - true.values).max() < 1e-6
    with pytest.raises(InputError, match="up to t = 2, not"):
        parkdv.resume(run.path, ts_max_time=3)


@pytest.mark.parametrize("eps", [0.1, 0])
@pytest.mark.parametrize("value", [0.5, "1/2", "0t + 0.5"])
def test_a_steady_damping_takes_the_mass_exponentially(value, eps):
    history = simulate("bkdv", damping=value, eps=eps, ts_max_time=0.5).history
    assert history["mass"] == pytest.approx(4 * np.exp(-eps / 2 * history["time"]), abs=1e-8)


def test_mass_and_energy_last_through_a_change_of_polarity():
    history = simulate("bkdv", nonlinearity="6 - 3t", eps=0, ts_max_time=5).history
    assert history["mass"] == pytest.approx(4, abs=1e-12)
    assert history["energy"] == pytest.approx(8 / 3, abs=1e-6)
    assert history["amplitude"][0] == pytest.approx(2) and history["amplitude"][-1] < -0.5


def test_a_brief_change_of_a_coefficient_is_not_stepped_over():
    g = "(1 + exp(-((t - 2)/0.002)^2))"
    run = simulate("bkdv", nonlinearity=f"6{g}", dispersion=g, eps=0, ts_max_time=3)
    assert run.history["position"][-1] == pytest.approx(12 + 0.008 * np.pi**0.5, abs=1e-5)


def test_a_wave_that_breaks_is_reported():
    options = {"dispersion": 0, "eps": 0, "dm_bounds": (0, 2 * np.pi), "dm_size": 512}
    assert simulate("bkdv", initial="sin(x)", ts_max_time=0.1, **options).warnings == []
    run = simulate("bkdv", initial="sin(x)", ts_max_time=0.16, **options)
    assert any("resolve" in warning for warning in run.warnings)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"amplitude": -1}, "Give a positive height"),
        ({"amplitude": 4, "cubic": -2}, "between 0 and 3"),
        ({"amplitude": 1, "wavenumber": 1}, "Give one of them"),
        ({"amplitude": 1, "initial": "sech(x)"}, "describe solitons"),
        ({"nonlinearity": 0, "cubic": -1}, "none at t = 0"),
        ({"dispersion": 0}, "no soliton"),
        ({"dispersion": "1 - t/4"}, "reaches zero by t = 4"),
        ({"speed": "1/(t - 5)"}, "at t = 5"),
        ({"cubic": "x"}, "not a known name"),
        ({"speed": "missing.csv"}, "no file"),
        ({"speed": ([0, 5], [1, 2])}, "up to t = 5"),
        ({"speed": ([1, 50], [1, 2])}, "begin by t = 0"),
        ({"speed": ([0, 5, 5, 50], [1, 2, 3, 4])}, "twice or out of order"),
    ],
    ids=str,
)
def test_what_cannot_work_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        simulate("bkdv", **options)
