"""Runs of other equations and other data than the paper's, against exact solutions and laws."""

import numpy as np
import pytest
from scipy.special import ellipj, ellipk

import parkdv
from parkdv.runtime.errors import InputError

FIXED = {"dm_bounds": (-30, 30), "dm_size": 512, "ts_dt": 0.002}


def last(run):
    return run.at(run.times[-1])


def invariants(field):
    eta, slope = field.values, field(field.x, derivative=1)
    return np.array([eta, eta**2, 2 * eta**3 - slope**2]).sum(axis=1) * field.spacing


def two_solitons(x, t):
    """Of heights 8 and 2. They merge into 6 sech²x at t = 0."""
    above = 3 + 4 * np.cosh(2 * x - 8 * t) + np.cosh(4 * x - 64 * t)
    return 12 * above / (3 * np.cosh(x - 28 * t) + np.cosh(3 * x - 36 * t)) ** 2


def test_two_solitons_collide_as_the_exact_solution_does(solve):
    run = solve(
        initial=lambda x: two_solitons(x, -0.3),
        eps=0,
        ts_max_time=0.6,
        output_times=0.3,
        ts_rtol=1e-10,
    )
    for time in 0.3, 0.6:
        field = run.at(time)
        assert np.abs(field.values - two_solitons(field.x, time - 0.3)).max() < 1e-8
    assert not run.warnings


@pytest.mark.parametrize("frame", ["moving", "lab"])
def test_cnoidal_wave_travels_unchanged_with_no_wrap_warning(solve, frame):
    m = 0.9
    run = solve(
        initial="1.8 cn(x, 0.9)^2",
        dm_bounds="0,4ellipk(0.9)",
        ts_frame=frame,
        eps=0,
        ts_max_time=2,
        ts_rtol=1e-9,
    )
    field = last(run)
    exact = 2 * m * ellipj(field.x - 4 * (2 * m - 1) * 2, m)[1] ** 2
    assert np.abs(field.values - exact).max() < 1e-8
    assert np.ptp(field.bounds) == pytest.approx(4 * ellipk(m)) and not run.warnings


def test_three_invariants_hold_while_a_pulse_breaks_up(solve):
    run = solve(initial="4 sech(x)^2", eps=0, ts_max_time=0.3, ts_rtol=1e-10)
    assert run.history["amplitude"][-1] > 4.5
    assert invariants(last(run)) == pytest.approx([8, 64 / 3, 1792 / 15], rel=1e-9)


@pytest.mark.parametrize(("a1", "a2"), [(1.5, 0.2), (-1.5, 0.2), (1.5, -0.2), (-1.5, -0.2)])
def test_dimensional_run_equals_the_scaled_run_mapped_back(solve, a1, a2):
    alpha, x0 = 0.4, 7.0
    length, time, height = np.sign(a2) / alpha, 1 / (abs(a2) * alpha**3), 6 * a2 * alpha**2 / a1
    scaled = solve(eps=0.1, ts_max_time=1, ts_rtol=1e-9)
    run = solve(
        nonlinearity=a1, dispersion=a2, wavenumber=alpha, position=x0,
        eps=0.1 / (time * alpha**2), ts_max_time=time, ts_rtol=1e-9,
    )  # fmt: skip
    x = np.linspace(-25, 15, 401)
    assert np.abs(last(run)(x0 + length * x) / height - last(scaled)(x)).max() < 1e-8
    for column, unit, origin in ("amplitude", height, 0), ("position", length, x0):
        mapped = origin + unit * scaled.history[column][-1]
        assert run.history[column][-1] == pytest.approx(mapped, rel=1e-8)


@pytest.mark.parametrize(
    ("perturbation", "symbol"),
    [
        ("burgers + 0.5 landau + linear", lambda k: -(k**2) - 0.5 * k - 1),
        ("boundary-layer,hyperviscous,fifth-order", lambda k: -(k**0.5) - k**4 + 1j * k**5),
        ("(ik - k^2)/(1 + k^2)", lambda k: (1j * k - k**2) / (1 + k**2)),
        (lambda k: -(np.tanh(k) ** 2), lambda k: -(np.tanh(k) ** 2)),
    ],
)
def test_each_linear_wave_decays_and_travels_as_the_symbol_says(solve, perturbation, symbol):
    run = solve(
        initial="1 + cos(x) + cos(2x)", dm_bounds="0,2pi", nonlinearity=0,
        perturbation=perturbation, eps=0.05, ts_max_time=1,
    )  # fmt: skip
    k = np.arange(3.0)
    modes = np.exp(1j * np.outer(last(run).x, k) + 1j * k**3 + 0.05 * symbol(k))
    assert np.abs(last(run).values - modes.real.sum(axis=1)).max() < 1e-12


@pytest.mark.parametrize("perturbation", [None, "burgers"])
def test_mass_follows_its_law_under_damping_that_varies_in_time(solve, perturbation):
    run = solve(
        damping="1/(1 + t)", perturbation=perturbation, eps=0.3, ts_max_time=1, ts_rtol=1e-9
    )
    factor = (1 + run.history["time"]) ** -0.3
    assert run.history["mass"] == pytest.approx(4 * factor, rel=1e-9)
    energy_is_lost_otherwise = run.history["energy"] != pytest.approx(8 / 3 * factor**2, rel=1e-8)
    assert energy_is_lost_otherwise == (perturbation == "burgers")


@pytest.mark.parametrize(
    "equation",
    [
        {"perturbation": "burgers + linear", "damping": "sin(3t)", "initial": "exp(-x^2)"},
        {"perturbation": lambda k: -(k**2) / (1 + k**2), "initial": lambda x: np.exp(-(x**2))},
    ],
)
def test_run_of_the_users_own_equation_resumes_bit_for_bit(solve, equation):
    whole = solve(**equation, **FIXED, ts_max_time=0.2)
    part = solve(**equation, **FIXED, ts_max_time=0.2, ts_max_steps=37)
    assert not part.finished
    assert np.array_equal(last(parkdv.resume(part.path, quiet=True)).values, last(whole).values)


@pytest.mark.parametrize(
    "pulse",
    ["100 heaviside(t - 0.53) heaviside(0.54 - t)", "1e3 exp(-(1e3(t - 0.53))^2)/sqrt(pi)"],
)
def test_no_step_passes_over_a_short_pulse_of_damping(solve, pulse):
    run = solve(damping=pulse, ts_max_time=0.6)
    assert run.history["mass"][-1] == pytest.approx(4 * np.exp(-0.1), abs=1e-5)
    assert run.warnings == []


def test_a_jump_in_the_damping_is_crossed_at_a_tight_tolerance(solve):
    run = solve(damping="100 heaviside(t - 0.53)", ts_max_time=0.54, ts_rtol=1e-11)
    assert run.history["mass"][-1] == pytest.approx(4 * np.exp(-0.1), abs=1e-9)


def test_a_fixed_step_that_misses_a_pulse_is_reported(solve):
    options = {"ts_dt": 0.005, "ts_max_time": 0.6}
    (warning,) = solve(damping="exp(-(1e4(t - 0.5312))^2) * 1e3", **options).warnings
    assert "too long at t = 0.53:" in warning
    assert solve(damping="1 + sin(5t)", **options).warnings == []


@pytest.mark.parametrize("symbol", ["-k^2/(1 + k^2)", "i(k^2 coth(k) - k)"])
def test_a_smooth_symbol_that_is_not_local_keeps_the_default_accuracy(solve, symbol):
    options = {"perturbation": symbol, "ts_max_time": 1}
    run = solve(**options)
    wide = last(solve(**options, dm_bounds=(-700, 100), dm_size=5120, ts_dt=0.001))
    errors = np.abs(last(run)(wide.x, outside=0) - wide.values)
    # The box may leave out the far tail, from where that falls below 1e-7 of the height.
    level = 1e-7 * wide.values.max()
    kept = np.flatnonzero(np.abs(wide.values) > level)
    assert errors[kept[0] : kept[-1]].max() < 1e-7 and errors.max() < level
    assert run.warnings == []


def test_negative_eps_needs_a_cutoff_and_then_gains_energy_below_it_only(solve):
    with pytest.raises(InputError, match=r"ill-posed.*cutoff=K"):
        solve(eps=-0.05)
    run = solve(eps=-0.05, cutoff=2, ts_max_time=0.2, output_interval=0.02, **FIXED)
    kappa = 2 * np.pi * np.fft.fftfreq(512, 60 / 512)
    weights = 0.05 * 60 * kappa**2 * (np.abs(kappa) <= 2)
    gain = [weights @ np.abs(np.fft.fft(run.at(t).values) / 512) ** 2 for t in run.times]
    simpson = 0.02 / 3 * np.dot([1, *[4, 2] * 4, 4, 1], gain)
    assert run.history["energy"][-1] - 8 / 3 == pytest.approx(simpson, rel=1e-5)


def test_pulse_on_a_background_is_the_soliton_carried_along(solve):
    run = solve(
        initial="0.5 + 2 sech(x)^2", dm_bounds=(-30, 30), eps=0, ts_max_time=1, ts_rtol=1e-9
    )
    field = last(run)
    assert np.abs(field.values - 0.5 - 2 / np.cosh(field.x - 7) ** 2).max() < 1e-8
    assert not run.warnings
