"""`parkdv post phase` and `parkdv post late`, on small families of real runs."""

import json

import numpy as np
import pytest
from scipy.signal import find_peaks

import parkdv
from parkdv import theory
from parkdv.postprocess import late, main, phase
from parkdv.runtime.errors import InputError


def phase_runs(directory, rtol):
    options = {"ts_rtol": rtol, "dm_absorb": 100, "quiet": True}
    return [
        parkdv.solve("bkdv", eps=eps, ts_max_time=0.2 / eps, o=directory / str(eps), **options)
        for eps in (0.01, 0.02, 0.005)
    ]


def late_run(path, eps, end=14, **options):
    times = {"ts_max_time": end / eps**2, "output_interval": 1 / eps**2}
    options = {"eps": eps, "history_interval": 0.02 / eps**2, **times, **options}
    return parkdv.solve("bkdv", o=path, quiet=True, **options)


@pytest.fixture(scope="module")
def accurate(tmp_path_factory):
    return phase_runs(tmp_path_factory.mktemp("phase"), 1e-9)


@pytest.fixture(scope="module")
def long(tmp_path_factory):
    directory = tmp_path_factory.mktemp("late")
    return [late_run(directory / str(eps), eps) for eps in (0.2, 0.14, 0.1)]


def assert_bars_hold_the_closed_forms(found):
    tau = np.array(found["tau"])
    assert np.all(np.abs(found["c_tilde"] - theory.c_tilde(tau)) < found["error"])
    miss = found["amplitude_term"] - theory.second_order_amplitude(tau)
    assert np.all(np.abs(miss) < found["amplitude_error"])


def test_the_measured_c_tilde_and_amplitude_term_are_the_closed_forms(accurate, capsys, tmp_path):
    files = ["-plot", str(tmp_path / "phase.svg"), "-csv", str(tmp_path / "phase.csv")]
    assert main(["phase", *(str(run.path) for run in accurate), "-json", *files]) == 0
    found = json.loads(capsys.readouterr().out)
    assert_bars_hold_the_closed_forms(found)
    assert max(found["error"][1:] + found["amplitude_error"][1:]) < 1e-3
    assert found["tau"][0] == 0
    assert np.loadtxt(files[3], delimiter=",", skiprows=1)[:, 1].tolist() == found["c_tilde"]


def test_the_error_bars_widen_to_cover_careless_runs(tmp_path):
    found = phase.analyse(phase_runs(tmp_path, 1e-5)).values
    assert_bars_hold_the_closed_forms(found)
    assert found["error"][1:].max() > 1e-2


def test_the_studies_refuse_runs_that_cannot_answer(accurate, tmp_path):
    with pytest.raises(InputError, match="needs 3 runs"):
        phase.analyse(accurate[:2])
    with pytest.raises(InputError, match="needs 3 runs"):
        phase.analyse(accurate, time=3)
    with pytest.raises(InputError, match="same scaled ε"):
        phase.analyse([*accurate, accurate[0]])
    other = parkdv.solve("bkdv", perturbation="linear", ts_max_time=0.1, o=tmp_path, quiet=True)
    with pytest.raises(InputError, match="Burgers damping"):
        late.analyse([other])


def test_the_shelf_is_the_taller_hump_just_between_the_times_reported(long):
    run = long[-1]
    found = late.analyse([run]).values
    start, end = found["shelf_taller"][0], found["lead_taller_again"][0]
    assert start < end
    for time in run.times[abs(run.times[:, None] - [start, end]).min(axis=1) > 10]:
        eta = run.at(time).values
        crests, _ = find_peaks(eta, height=0.2 * eta.max())
        assert (eta[crests[-1]] < eta.max()) == (start < time < end)


def test_the_shelf_holds_the_solitons_that_its_height_and_length_allow(long):
    found = late.analyse(long).values["solitons"]
    assert found["count"] == pytest.approx(found["count_theory"], abs=1)
    assert found["last_count"] == pytest.approx(found["last_count_theory"], abs=1.5)
    assert all(-0.03 < share < 0 for share in found["radiation_mass"])


def test_the_time_when_m2_fails_grows_more_slowly_than_the_papers_limit(long, capsys, tmp_path):
    """An independent serial solver has M2 10% off at about t = 170 and 550 for ε = 0.2 and 0.1."""
    words = [*(str(run.path) for run in long), "-json", "-plot", str(tmp_path / "late.svg")]
    assert main(["late", *words]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["m2_off"][::2] == pytest.approx([170, 550], rel=0.03)
    fitted = np.polyfit(np.log(found["eps"]), np.log(found["m2_off"]), 1)[0]
    assert found["powers"]["m2_off"] == pytest.approx(fitted)
    assert fitted - found["power_errors"]["m2_off"] > -2.2


def test_eta_nears_the_burgers_wave_like_the_inverse_root_of_time(tmp_path):
    run = late_run(tmp_path, 0.1, 60, output_interval=3000, history_interval=100)
    result = late.analyse([run])
    half_way, end = result.values["runs"][0]["distance"]
    assert np.isnan(result.values["burgers"]).all()
    assert "shorter -output_interval" in result.warnings[-1]
    assert end < 0.05
    assert np.log2(end / half_way) == pytest.approx(-0.5, abs=0.05)


def test_a_dimensional_run_gives_the_same_scaled_times(long, tmp_path):
    units = {"nonlinearity": 3, "dispersion": -2, "position": 7}
    times = {"ts_max_time": 175, "output_interval": 12.5, "history_interval": 0.25}
    mirrored = late.analyse([late_run(tmp_path, 0.4, **units, **times)]).values
    plain = late.analyse(long[:1]).values
    for event in "shelf_taller", "m2_off", "burgers":
        assert mirrored[event] == pytest.approx(plain[event], rel=1e-3)


def test_late_says_what_has_not_happened_and_what_may_be_wrong(accurate):
    result = late.analyse(accurate)
    assert np.isnan(result.values["m2_off"]).all()
    assert "has not happened" in result.notes[-1]
    assert "-dm_absorb" in result.warnings[0]
