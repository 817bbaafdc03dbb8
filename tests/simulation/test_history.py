"""What the history's columns mean, for any data, and at any time between steps."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

from parkdv import simulate

TWO_WAVES = {"eps": 0, "initial": "0.001(cos(x)+0.5cos(2x))", "dm_bounds": "0,2pi"}


def test_a_row_within_a_long_step_is_right():
    history = simulate("bkdv", ts_max_time=10, **TWO_WAVES).history
    assert (history["time"][-2], history["amplitude"][-2]) == pytest.approx((9.95, 7.544748e-4))


@pytest.mark.parametrize("step", [None, 0.37])
def test_every_row_is_exact_while_the_tallest_crest_keeps_changing(step):
    options = {"nonlinearity": 0, "ts_dt": step, "ts_max_time": 10, "history_interval": 0.05}
    history = simulate("bkdv", **TWO_WAVES, **options).history
    t, x = history["time"][:, None], np.linspace(0, 2 * np.pi, 20001)

    def eta(x):
        return 0.001 * (np.cos(x + t) + 0.5 * np.cos(2 * x + 8 * t))

    assert np.abs(history["amplitude"]) == pytest.approx(np.abs(eta(x)).max(axis=1), abs=1e-10)
    assert history["amplitude"] == pytest.approx(eta(history["position"][:, None])[:, 0], abs=1e-15)


def test_rows_between_steps_equal_rows_at_steps_through_a_collision():
    options = {"eps": 0.02, "wavenumber": (1, 0.8), "position": (-4, 0), "ts_max_time": 3}
    between = simulate("bkdv", history_interval=0.03, **options).history
    at_steps = simulate("bkdv", history_interval=0.03, output_interval=0.03, **options).history
    for name, column in between.items():
        assert column == pytest.approx(at_steps[name], abs=2e-6), name


@pytest.mark.parametrize("centre", [1, 0.37, -2.9, 40])
@pytest.mark.parametrize("width", [50, 2000])
def test_the_tallest_of_many_nearly_equal_crests_is_found(centre, width):
    initial = f"0.01exp(-((x-({centre}))/{width})^2)cos(x-({centre}))"
    history = simulate("bkdv", eps=0, initial=initial, ts_max_time=0).history
    assert history["amplitude"][0] == pytest.approx(0.01, abs=1e-11)
    assert history["position"][0] == pytest.approx(centre, abs=1e-7)
    # The foremost crest with a tenth of that height is a whole number of waves ahead.
    waves = np.floor(width * np.sqrt(np.log(10)) / (2 * np.pi))
    assert history["lead_position"][0] == pytest.approx(centre + 2 * np.pi * waves, abs=0.1)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("dispersion", [1, -1])
def test_with_no_nonlinearity_the_amplitude_is_the_largest_displacement(sign, dispersion):
    def eta(x, order=0):
        def integrand(k):
            return (np.exp(1j * (k * x - k**3)) * (1j * k) ** order).real / np.cosh(np.pi * k / 2)

        return quad(integrand, 0, 16, limit=2000, epsabs=1e-11)[0]

    crest = brentq(eta, 0.5, 1.5, args=(1,))
    options = {"nonlinearity": 0, "dispersion": dispersion, "initial": f"{sign} sech(x)"}
    run = simulate("bkdv", eps=0, ts_max_time=1, **options)
    assert run.history["amplitude"][-1] == pytest.approx(sign * eta(crest), abs=1e-7)
    assert run.history["position"][-1] == pytest.approx(-dispersion * crest, abs=3e-6)
    assert eta(crest) == pytest.approx(0.7822699) and run.warnings == []


@pytest.mark.parametrize(
    ("options", "trough"),
    [
        ({"initial": "-2sech(x)^2"}, -2),
        ({"initial": "2sech(x)^2", "nonlinearity": -6}, 2),
        ({"initial": "5 - 2sech(x)^2", "dm_bounds": (-30, 30)}, 3),
    ],
    ids=str,
)
def test_data_that_makes_no_soliton_gets_a_note_and_no_history_of_noise(options, trough):
    run = simulate("bkdv", eps=0, ts_max_time=0.1, **options)
    assert len(run.warnings) == 1 and "makes no soliton" in run.warnings[0]
    assert (run.history["amplitude"][0], run.history["position"][0]) == pytest.approx(
        (trough, 0), abs=1e-7
    )
    assert np.abs(np.diff(run.history["amplitude"])).max() < 0.01
