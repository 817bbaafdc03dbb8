"""-initial_interpolate: unevenly spaced x, with an error that is no larger than its note says."""

import re

import numpy as np
import pytest
from support.initial import error, pulse, refusal, start, swell


def stated_error(data):
    return float(re.search(r"error is about (\S+)", data.notes[0])[1])


def jittered(low, high, count, seed=0):
    steps = np.random.default_rng(seed).uniform(0.3, 1.7, count)
    return low + (high - low) * np.append(0, np.cumsum(steps)) / steps.sum()


@pytest.mark.parametrize(
    "x", [jittered(-8, 8, 100), jittered(8, -8, 400), np.sinh(np.linspace(-3, 3, 120))]
)
@pytest.mark.parametrize("noise", [0, 1e-3])
def test_uneven_pulse_is_as_good_as_stated(x, noise):
    eta = pulse(x) + np.random.default_rng(1).normal(0, noise, len(x))
    assert "-initial_interpolate" in refusal((x, eta))
    data = start((x, eta), initial_interpolate=True)
    assert data.localized and stated_error(data) < 0.05
    assert error(data, pulse) < stated_error(data) * eta.max() + 3 * noise


def test_uneven_period_is_closed_by_its_last_row_or_by_the_box():
    x = jittered(0, 2 * np.pi, 100)
    for rows, box in (x, None), (x, "0,2pi"), (x[:-1], "0,2pi"):
        data = start((rows, swell(rows)), initial_interpolate=True, dm_bounds=box)
        assert not data.localized and data.bounds == pytest.approx((0, 2 * np.pi), abs=1e-13)
        assert error(data, swell) < 1e-6


def test_even_table_is_left_alone():
    x = np.linspace(-8, 8, 161)
    data = start((x, pulse(x)), initial_interpolate=True)
    assert error(data, pulse) < 1e-12 and not data.notes


def test_gaps_in_a_text_table_are_bridged(tmp_path):
    x = np.linspace(-8, 8, 161)
    cells = [repr(value) for value in pulse(x).tolist()]
    cells[0], cells[70], cells[85], cells[-1] = "", "NaN", "#N/A", "NA"
    (path := tmp_path / "gauge.csv").write_text("\n".join(map("{},{}".format, x, cells)))
    assert error(start(path, initial_interpolate=True), pulse) < 1e-4


def test_rows_out_of_order_are_refused():
    x = jittered(-8, 8, 50)
    for wrong, cause in (x[19], "is repeated"), (x[5], "is out of order"), (np.inf, "out of range"):
        x[20] = wrong
        message = refusal((x, np.exp(-(x**2))), initial_interpolate=True)
        assert "index 20" in message and cause in message
