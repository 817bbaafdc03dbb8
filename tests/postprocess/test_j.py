"""c, phi, core, tail and constraints on real runs of the J equation, with default options."""

from functools import cache, partial

import numpy as np
import pytest

from parkdv import theory
from parkdv.postprocess import c, constraints, core, field, phi, tail
from parkdv.postprocess.published import points
from parkdv.runtime.errors import InputError

C = (1 - np.pi**2 / 18) / 10


@pytest.fixture(scope="module")
def solve(solve):
    return cache(partial(solve, "j", quiet=True))


@pytest.fixture(scope="module")
def run(solve):
    return solve(ts_max_time=10, output_times=(1, 3, 5))


def closed_form_phi(x):
    k = np.arange(0.005, 15, 0.01)
    transform = -2 * np.pi * k * (3 * k**2 + 2) / (15 * (k + 1j) ** 2 * np.sinh(np.pi * k))
    return 0.02 / np.pi * (np.exp(2j * np.outer(x - 1, k)) @ transform).real


@pytest.mark.parametrize("time", [5, 10])
def test_all_four_values_of_c_are_within_1e_6(run, time):
    result = c.analyse(run, time)
    for way in ("slope", "moment", "peak", "phi_moment"):
        assert abs(result.values[way] - C) < 1e-6, way
    assert not result.warnings


@pytest.mark.parametrize("time", [5, 10])
def test_extracted_phi_and_its_moments_are_within_1e_6_of_the_closed_form(run, time):
    found = phi.analyse(run, time).values
    assert np.abs(found["phi"] - closed_form_phi(found["x"])).max() < 1e-6
    np.testing.assert_allclose(found["moments"], [4 / 15, 0, (np.pi**2 - 3) / 45], atol=1e-6)


def test_phi_does_not_depend_on_the_cut(run):
    near, far = (phi.analyse(run, cut=cut).values["phi"] for cut in (-5, -15))
    assert np.abs(near - far).max() < 1e-8
    with pytest.raises(InputError, match="not on the shelf"):
        phi.analyse(run, cut=-100)


def test_round_off_in_a_fine_grid_stays_out_of_phi(solve):
    fine = solve(dm_size=2**15, dm_bounds=(-1400, 40), ts_max_time=4)
    found = phi.analyse(fine).values
    assert found["highest_wavenumber"] < 25 < np.pi / fine.at(4).spacing
    assert np.abs(found["phi"] - closed_form_phi(found["x"])).max() < 1e-6


@pytest.mark.parametrize(("name", "shelf"), [("linear", -1 / 6), ("hyperviscous", 16 / 21)])
def test_phi_of_a_local_damping_matches_the_quadrature_to_1e_5(solve, name, shelf):
    found = phi.analyse(solve(perturbation=name)).values
    assert np.abs(found["phi"] - theory.phi(found["x"], name)).max() < 1e-5
    assert found["moments"][0] == pytest.approx(shelf, abs=1e-6)


def test_the_four_ways_agree_for_linear_damping_too(solve):
    found = c.analyse(solve(perturbation="linear")).values
    assert np.ptp([found[way] for way in ("slope", "moment", "peak", "phi_moment")]) < 2e-6


def test_the_core_forms_at_the_published_times(run):
    found = core.analyse(run, 5).values
    assert (round(found["t95"], 1), round(found["t99"], 1)) == (0.7, 1.1)
    assert found["J0"] == pytest.approx(-2 / 15, abs=1e-6)
    theta, published = points("fig3_core_analytic")
    assert np.abs(np.interp(theta, found["theta"], found["stationary"]) - published).max() < 5e-4


def test_the_shelf_is_four_fifteenths_and_the_tail_is_the_airy_convolution(run):
    found = tail.analyse(run).values
    assert found["shelf"] == pytest.approx(4 / 15, abs=1e-6)
    assert found["theta"][0] < -1000
    assert np.abs(found["J"] - found["airy"]).max() < 1e-6


def test_the_constraints_hold_to_1e_8_in_a_tight_run(solve):
    found = constraints.analyse(solve(ts_max_time=2, ts_rtol=1e-10)).values
    t = found["time"]
    laws = {"int_FJ": 0 * t, "int_J": 16 * t / 15, "int_thetaJ": -(32 * t**2 + 16 * t) / 15}
    for key, law in laws.items():
        error = np.abs(found[key] - law).max() / max(np.abs(law).max(), 1)
        assert error < 1e-8
        assert found["errors"][key] == pytest.approx(error, abs=1e-13)


def test_other_mu_give_secular_growth_that_the_scripts_follow(solve):
    secular = solve(mu=0.6, mu1=0.3, ts_max_time=3)
    found = core.analyse(secular).values
    assert found["error"] < 1e-5 and found["distance"] > 1 and found["t95"] is None
    laws = constraints.analyse(secular).values
    assert laws["int_FJ"][-1] == pytest.approx(2 * (0.6 - 8 / 15) * 3)
    assert max(laws["errors"].values()) < 1e-5
    with pytest.raises(InputError, match="never settles"):
        c.analyse(secular)


def test_what_does_not_exist_under_landau_damping_gets_no_number(solve):
    landau = solve(perturbation="landau", ts_max_time=3)
    result = phi.analyse(landau)
    assert result.values["moments"][1:] == [None, None]
    assert "not local" in result.warnings[0]
    result = c.analyse(landau)
    assert result.values["slope"] is None and "does not exist" in result.notes[0]
    assert constraints.analyse(landau).values["int_thetaJ"] is None


def test_an_absorbing_layer_leaves_the_core_and_voids_what_needs_the_tail(solve):
    absorbed = solve(order=2, dm_absorb=40, dm_keep=40, ts_rtol=1e-6)
    found = c.analyse(absorbed).values
    assert found["phi_moment"] is None and found["slope"] == pytest.approx(C, abs=1e-5)
    assert "absorbing layer" in phi.analyse(absorbed).warnings[0]
    laws = constraints.analyse(absorbed).values
    assert laws["errors"]["int_J"] is None
    assert laws["int_FK_rate"] == pytest.approx(128 / 225, abs=1e-5)
    assert field.analyse(absorbed, name="K").values["error"] == [None]


def test_a_limited_answer_is_blamed_on_its_true_cause(solve, run):
    assert "-ts_max_time 10" in c.analyse(run, 3).warnings[0]
    assert (
        "rows are 0.5 apart" in core.analyse(solve(history_interval=0.5, ts_max_time=2)).warnings[0]
    )
    short = solve(dm_bounds=(-100, 30), dm_size=1024)
    assert "longer fixed box" in c.analyse(short).warnings[0]
    assert "longer fixed box" in constraints.analyse(short).warnings[0]


@pytest.mark.parametrize("script", [c, phi, tail])
def test_a_time_too_early_for_a_shelf_is_refused_with_what_to_run(solve, run, script):
    with pytest.raises(InputError, match=r"too early.*Give time=10"):
        script.analyse(run, 1)
    with pytest.raises(InputError, match=r"too early.*parkdv resume .* -ts_max_time 10"):
        script.analyse(solve(ts_max_time=0.1))


def test_a_box_that_has_lost_the_tail_is_refused(solve):
    with pytest.raises(InputError, match="without dm_bounds"):
        phi.analyse(solve(dm_bounds=(-20, 20), dm_size=256))
