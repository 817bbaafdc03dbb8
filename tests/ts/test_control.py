"""The step follows what matters in the end, and a run says when its steps cannot be right."""

import numpy as np
import pytest

from parkdv import InputError, ParkdvError, Simulation, simulate
from parkdv.theory import sech2

GROWING = {"nonlinearity": 1, "eps": 1, "perturbation": "k^2-k^4", "initial": "0.001cos(x/8)"}
GROWING |= {"dm_bounds": "0,16pi"}


def test_small_modes_that_grow_to_dominate_are_followed():
    run = simulate("bkdv", ts_max_time=130, **GROWING)
    assert run.history["amplitude"][-1] == pytest.approx(0.101932, abs=1e-6)
    assert run.warnings == []


@pytest.mark.parametrize("height", [1e-3, 1e-4, 3e-5, 1e-5])
def test_low_waves_that_disperse_fast_do_not_resonate_with_the_step(height):
    options = {"initial": f"{height}(cos(x) + 0.5cos(2x))", "dm_bounds": "0,2pi", "ts_max_time": 10}
    truth = simulate("bkdv", eps=0, ts_type="ifrk4", ts_dt=0.002, **options).at(10)
    field = simulate("bkdv", eps=0, **options).at(10)
    assert np.abs(field.values - truth(field.x)).max() < 1e-6 * height


def test_round_off_that_grows_to_dominate_is_reported():
    # The data has 8 periods in the box, and the modes between its harmonics start from round-off.
    options = GROWING | {"initial": "0.001cos(x)", "ts_max_time": 200, "dispersion": 0.01}
    assert "magnified round-off" in simulate("bkdv", **options).warnings[0]


@pytest.mark.parametrize("step", [None, 0.002])
@pytest.mark.parametrize("level", [30, -1e4])
def test_a_constant_background_costs_neither_steps_nor_accuracy(level, step):
    steps, errors = [], []
    for b in 0, level:
        options = {"initial": f"{b} + 2sech(x)^2", "dm_bounds": (-30, 30), "ts_dt": step}
        with Simulation("bkdv", eps=0, ts_max_time=5, **options) as simulation:
            simulation.advance()
            field, travelled = simulation.field(), 5 * (4 + 6 * b)
        steps.append(simulation.state.clock.step)
        errors.append(
            np.abs(field.values - b - 2 * sech2((field.x - travelled + 30) % 60 - 30)).max()
        )
        assert simulation.history["position"][-1] == pytest.approx(travelled, abs=2e-6)
    assert steps[1] < 1.2 * steps[0] and errors[1] < 2 * errors[0] + 1e-7
    assert simulation.warnings == []


def test_a_background_that_decays_carries_the_wave_as_it_should():
    options = {"perturbation": "linear", "eps": 0.3, "dm_bounds": "0,2pi", "ts_max_time": 2}
    still, carried = (simulate("bkdv", initial=f"{b} + 0.3cos(x)", **options).at(2) for b in (0, 5))
    moved = 6 * 5 * (1 - np.exp(-0.6)) / 0.3
    assert carried.values - 5 * np.exp(-0.6) == pytest.approx(still(carried.x - moved), abs=1e-6)


@pytest.mark.parametrize(
    ("options", "steps"),
    [
        ({"dm_bounds": (-20, 20), "dm_size": 256, "ts_max_time": 30}, (0.008, 0.002)),
        ({"initial": "0.1cos(5x)", "dm_bounds": "0,2pi", "ts_max_time": 3}, (0.005, 0.001)),
    ],
    ids=["soliton", "wave train"],
)
def test_fixed_steps_get_a_warning_when_their_errors_add_up_and_not_before(options, steps):
    truth = simulate("bkdv", eps=0, **options).at(options["ts_max_time"])
    for step, is_wrong in zip(steps, (True, False), strict=True):
        run = simulate("bkdv", eps=0, ts_dt=step, **options)
        field = run.at(truth.time)
        error = np.abs(field.values - truth(field.x)).max() / truth.values.max()
        assert error > 3e-4 if is_wrong else error < 3e-5
        assert any("added up" in warning for warning in run.warnings) == is_wrong


def test_a_fixed_step_that_loses_a_tall_soliton_by_two_percent_is_reported_early():
    options = {"nonlinearity": 1, "initial": "1875 sech(12.5(x-3))^2", "ts_max_time": 0.0156}
    (warning,) = simulate("bkdv", eps=0, ts_dt=5e-6, ts_max_steps=200, **options).warnings
    assert "added up" in warning and "Leave it out" in warning
    run = simulate("bkdv", eps=0, **options)
    assert (run.history["amplitude"][-1], run.history["position"][-1]) == pytest.approx(
        (1875, 12.75)
    )
    assert run.warnings == []


def test_a_run_of_billions_of_steps_says_so_at_its_start():
    options = {"nonlinearity": -0.02, "dispersion": 3000, "ts_max_time": 40000, "ts_max_steps": 0}
    (warning,) = simulate("bkdv", **options).warnings
    assert "1e+10 steps" in warning and "-wavenumber" in warning
    assert simulate("bkdv", wavenumber=0.002, **options).warnings == []
    assert "-ts_dt is very short" in simulate("bkdv", ts_dt=1e-9, ts_max_steps=0).warnings[0]
    with pytest.raises(InputError, match=r"7e\+77 steps.*units"):
        simulate("bkdv", initial="1e50 sech(x)^2")


@pytest.mark.parametrize("seed", range(60))
def test_extreme_scales_give_finite_numbers_or_a_clear_error(seed):
    chance = np.random.default_rng(seed)

    def extreme(decades):
        return float(10 ** (chance.uniform(-decades, decades) * (chance.random() < 0.5)))

    height, width, end = extreme(99), extreme(9), extreme(200)
    shapes = "sech(x/{})^2", "cos(x/{})", "(1e9 + cos(x/{}))"
    options = {"initial": f"{height!r} {shapes[seed % 3].format(width)}", "ts_max_time": end}
    options |= {"dm_bounds": (0, 2 * np.pi * width)} if seed % 3 else {}
    options |= {name: extreme(200) for name in ("eps", "nonlinearity", "dispersion")}
    options |= {"ts_dt": end / 10} if seed % 5 == 0 else {}
    try:
        run = simulate("bkdv", ts_max_steps=10, dm_max_memory="10M", **options)
    except ParkdvError as error:
        assert error.exit_status in (2, 3)
    else:
        assert all(np.isfinite(column).all() for column in run.history.values())
