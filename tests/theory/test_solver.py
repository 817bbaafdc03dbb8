"""The solver against the theory: each checks the other."""

import numpy as np
import pytest

from parkdv import theory

CORE = np.linspace(-12, 5, 341)


def orders(eps, errors):
    return np.diff(np.log(np.abs(errors))) / np.diff(np.log(eps))


@pytest.fixture(scope="module")
def tight(solve):
    return solve("j", ts_max_time=2, ts_rtol=1e-11, history_interval=0.25)


def test_time_stepped_j_is_within_1e_9_of_the_exact_j(tight):
    J = tight.at(2)
    assert np.abs(J.values - theory.exact_j(J.x, 2)).max() < 1e-9


def test_the_constraints_hold_to_1e_8_relative(tight):
    t = tight.history["time"]
    assert tight.history["int_J"] == pytest.approx(16 * t / 15, rel=1e-8)
    assert tight.history["int_thetaJ"] == pytest.approx(-(32 * t + 16) * t / 15, rel=1e-8)
    assert np.all(np.abs(tight.history["int_FJ"]) <= 1e-8 * 16 * t / 15)


def test_the_wrong_mu_or_mu1_makes_the_core_grow_secularly(solve):
    """A wrong μ₁ moves the soliton like t̃, and a wrong μ changes its height like t̃."""
    off = solve("j", mu1=8 / 15 + 0.1, ts_max_time=3, history_interval=1).history
    height, slope = theory.j_at_origin(off["time"])
    assert off["J0"] == pytest.approx(height, abs=1e-6)
    assert off["Jtheta0"] - slope == pytest.approx(-0.2 * off["time"], abs=1e-5)

    off = solve("j", mu=8 / 15 + 0.1, ts_max_time=3, history_interval=1).history
    assert off["J0"] - height == pytest.approx(0.2 * off["time"], abs=1e-5)
    assert off["int_FJ"] == pytest.approx(0.2 * off["time"], abs=1e-6)


@pytest.mark.parametrize("name", ["linear", "hyperviscous", "fifth-order", "-k^2/(1 + k^2)"])
def test_j_of_another_perturbation_is_its_exact_j(solve, name):
    J = solve("j", perturbation=name, ts_max_time=0.5, ts_rtol=1e-9).at(0.5)
    assert np.abs(J.values - theory.exact_j(J.x, 0.5, name)).max() < 1e-7


@pytest.mark.parametrize(("name", "p"), [("landau", 1), ("boundary-layer", 0.5)])
def test_j_of_a_non_local_damping_nears_its_exact_j_as_the_box_grows(solve, name, p):
    """S(F) decays like |θ|^(−1−p), so its periodic images leave an error of that order."""
    half_widths, errors = np.array([160, 320]), []
    for half in half_widths:
        grid = {"dm_bounds": (-half, half), "dm_size": int(half) * 128 // 10}
        J = solve("j", perturbation=name, ts_max_time=0.5, ts_rtol=1e-9, **grid).at(0.5)
        errors.append(np.abs(J(CORE) - theory.exact_j(CORE, 0.5, name)).max())
    assert orders(half_widths, errors) == pytest.approx(-1 - p, abs=0.05)


@pytest.fixture(scope="module")
def second_order(solve):
    return solve("j", order=2, ts_max_time=5, output_times=[1], history_interval=0.5, dm_absorb=200)


def test_the_expansion_errs_like_eps_squared_and_with_K_like_eps_cubed(solve, second_order):
    J, K = (second_order.at(1, name)(CORE) for name in "JK")
    eps, first, second = [0.02, 0.01, 0.005], [], []
    for each in eps:
        t, gamma = float(theory.physical_time(1, each)), 1 - 8 * each / 15
        eta = solve("bkdv", eps=each, ts_max_time=t, ts_rtol=1e-10).at(t)
        miss = eta(theory.centre(t, each, slow=False) + CORE / gamma)
        miss -= 2 * gamma**2 * theory.sech2(CORE) + 2 * gamma * each * J
        first.append(np.abs(miss).max())
        second.append(np.abs(miss - 2 * each**2 * K).max())
    assert orders(eps, first) == pytest.approx(2, abs=0.05)
    assert orders(eps, second) == pytest.approx(3, abs=0.05)


def test_the_integral_of_FK_grows_at_128_over_225_from_the_offset_that_fixes_c_tilde(second_order):
    integral = second_order.history["int_FK"]
    assert (integral[-1] - integral[-2]) / 0.5 == pytest.approx(128 / 225, abs=2e-6)
    assert integral[-1] - 5 * 128 / 225 == pytest.approx(-0.155862198, abs=2e-6)


@pytest.mark.parametrize("name", ["burgers", "linear", "landau", "boundary-layer", "hyperviscous"])
def test_the_amplitude_approaches_its_law_at_first_order_in_eps(solve, name):
    """The error is a multiple of εJ(0, t), which settles only like t^(−p) if S is not local."""
    eps, errors = [0.01, 0.005], []
    for each in eps:
        t = 0.03 / each
        grid = {"dm_bounds": (-150, 50), "dm_size": 1280}
        run = solve("bkdv", eps=each, perturbation=name, ts_max_time=t, ts_rtol=1e-7, **grid)
        miss = run.history["amplitude"][-1] - theory.AdiabaticSoliton(each, name).amplitude(t)
        errors.append(miss / theory.j_at_origin(t, name)[0])
    assert orders(eps, errors) == pytest.approx(1, abs=0.1)


def test_the_composites_err_like_eps_squared_from_the_start(solve):
    eps, errors = [0.08, 0.04], []
    for each in eps:
        run = solve("bkdv", eps=each, ts_max_time=0.5 / each, output_times=[1])
        t, early, late = run.history["time"], run.at(1), run.at(0.5 / each)
        near = theory.centre(late.time, each) + CORE
        misses = [
            run.history["amplitude"] - theory.amplitude_composite(t, each),
            run.history["position"] - theory.position_composite(t, each),
            early.values - theory.composite_eta(early.x, 1, each),
            late(near) - theory.composite_eta(near, late.time, each),
            late.values - theory.composite_eta(late.x, late.time, each),
        ]
        errors.append([np.abs(miss).max() for miss in misses])
    assert orders(eps, np.transpose(errors)).ravel() == pytest.approx([2, 2, 2, 2, 4 / 3], abs=0.1)
