"""Data that joins two levels. The user must see the infinite line."""

import numpy as np
import pytest
from support.exact import EXACT

import parkdv
from parkdv import InputError, simulate
from parkdv.postprocess import field as post_field

SHOCK = EXACT["shock"]
LEFT, RIGHT = SHOCK.solution(np.array([-1e3, 1e3]), 0.0)
FAR = np.linspace(-3000, 3000, 6001)


@pytest.fixture(scope="module")
def shock(solve):
    return solve("bkdv", **SHOCK.posed(output_interval=0.2))


def test_a_field_has_its_levels_beyond_its_box(shock):
    field = parkdv.open_run(shock.path).at(1)
    assert field.levels == pytest.approx((LEFT, RIGHT)) and not field.periodic
    assert np.abs(field(FAR) - SHOCK.solution(FAR, 1.0)).max() < 1e-9
    slope = (SHOCK.solution(FAR + 1e-5, 1.0) - SHOCK.solution(FAR - 1e-5, 1.0)) / 2e-5
    assert np.abs(field(FAR, derivative=1) - slope).max() < 1e-8


def test_xarray_and_the_picture_show_no_edge(shock):
    eta = shock.to_xarray()["eta"]
    assert np.abs(eta - SHOCK.solution(eta.x.values, eta.time.values[:, None])).max() < 1e-8
    profiles, spacetime = post_field.analyse(shock).panels
    assert -20 < profiles.xlim[0] < profiles.xlim[1] < 30
    picture = spacetime.picture()
    assert np.abs(picture.values - SHOCK.solution(picture.x, picture.y[:, None])).max() < 5e-3


@pytest.mark.parametrize("form", ["table", "noisy table", "box", "run", "field"])
def test_every_form_of_data_keeps_the_levels(shock, form):
    x, start = np.linspace(-40, 40, 801), 0.0
    eta, bound = SHOCK.solution(x, 0.0), 1e-8
    if form == "noisy table":
        eta, bound = eta + 1e-3 * np.random.default_rng(0).standard_normal(len(x)), 3e-3
    data = {"initial": (x, eta)}
    if form == "box":
        data = {"dm_bounds": (-60, 60)}
    elif form in ("run", "field"):
        data, start = {"initial": shock.path if form == "run" else shock.at(1)}, 1.0
    field = simulate("bkdv", **SHOCK.posed(**data, ts_rtol=1e-8)).at(1)
    assert np.abs(field(FAR) - SHOCK.solution(FAR, start + 1)).max() < bound


def test_a_bore_gains_the_mass_and_energy_that_flow_in():
    run = simulate("bkdv", initial="(1 - tanh(x))/2", eps=0, speed=0.5, ts_max_time=1)
    history = run.history
    assert history["mass"] == pytest.approx(3.5 * history["time"], abs=1e-8)
    assert history["energy"] == pytest.approx(2.25 * history["time"] - 0.25, abs=1e-7)
    assert 1.5 < history["amplitude"][-1] < 2 and run.warnings == []


def test_each_level_obeys_the_equation_without_its_derivatives():
    options = {"perturbation": "chezy + linear", "eps": 0.5, "ts_max_time": 0.5}
    run = simulate("bkdv", initial="0.6 - 0.4tanh(x/3)", **options)
    first, decay = np.array([1.0, 0.2]), np.exp(-0.25)
    assert run.at(0.5).levels == pytest.approx(first * decay / (1 + first * (1 - decay)), abs=1e-11)
    assert run.at(0.5).values[[0, -1]] == pytest.approx(run.at(0.5).levels, abs=1e-7)


def test_a_bore_that_leaves_a_given_box_is_reported():
    run = simulate("bkdv", initial="(1 - tanh(x))/2", eps=0, dm_bounds=(-25, 25), ts_max_time=2)
    assert "wrap round" in run.warnings[0] and run.finished


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"perturbation": "landau"}, "not local"),
        ({"perturbation": "rotation"}, "not local"),
        ({"source": "-eta sech(x)"}, "depends on x"),
        ({"source": "eta^2", "eps": 1}, "not finite after t = 1"),
        ({"dm_type": "blocks"}, "cannot work here"),
        ({"ts_window": "on"}, "cannot work here"),
    ],
    ids=str,
)
def test_what_cannot_keep_a_level_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        simulate("bkdv", initial="tanh(x)", **options)
