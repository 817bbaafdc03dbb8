"""The expansion W = F + δJ + δ²K on the slow timescale, against its own equations.

Derivatives and integrals here are Chebyshev's, on −22 ≤ θ ≤ 22, and share nothing with the theory.
"""

from itertools import pairwise

import numpy as np
import pytest
from numpy.polynomial import chebyshev
from scipy.integrate import quad

from parkdv import theory
from parkdv.theory import MU, C

EDGE, TERMS = 22.0, 140
STRETCH = np.arcsinh(EDGE / 2)
NODES = chebyshev.chebpts2(TERMS)
THETA = 2 * np.sinh(STRETCH * NODES)
JACOBIAN = 2 * STRETCH * np.cosh(STRETCH * NODES)
TO_SERIES = np.linalg.inv(chebyshev.chebvander(NODES, TERMS - 1))
D = chebyshev.chebvander(NODES, TERMS - 2) @ chebyshev.chebder(TO_SERIES) / JACOBIAN[:, None]
WEIGHTS = chebyshev.chebval(1, chebyshev.chebint(TO_SERIES, lbnd=-1)) * JACOBIAN
AT_ORIGIN = chebyshev.chebval(0, TO_SERIES)
F, T = np.cosh(THETA) ** -2, np.tanh(THETA)
L = D @ D @ D + 12 * D * F - 4 * D


def R(V, mu1):
    return D @ D @ V + MU * (V + D @ (THETA * V)) + mu1 * D @ V


def slow_derivative(f, tau, step=2e-3):
    """γ⁻² df/dτ, by a difference of sixth order."""
    weights = np.array([-1, 9, -45, 0, 45, -9, 1]) / (60 * step)
    terms = (weight * f(tau + step * j) for j, weight in enumerate(weights, -3))
    return sum(terms) * (1 + 16 * tau / 15)


def J(tau):
    return theory.core(THETA, theory.c_tilde(tau), theory.mu1(tau))


def forcing_of_K(tau):
    first = J(tau)
    return R(first, theory.mu1(tau)) - MU * first - 6 * D @ first**2 - slow_derivative(J, tau)


# K vanishes ahead, does not grow exponentially behind, and has no multiple of F_θ.
SOLVE = np.linalg.pinv(np.vstack([L[1:-1], np.eye(TERMS)[-1], D[-1], (D @ D)[0], AT_ORIGIN @ D]))


def K(tau):
    return SOLVE[:, : TERMS - 2] @ forcing_of_K(tau)[1:-1]


@pytest.mark.parametrize(
    ("integrand", "value"),
    [
        (F, 2),
        (F**2, 4 / 3),
        (F**3, 16 / 15),
        (THETA**3 * F * T, np.pi**2 / 4),
        (THETA**2 * F, np.pi**2 / 6),
        (THETA * F * T, 1),
        (THETA * F**2 * T, 1 / 3),
        (1 - T, 2 * EDGE),
        (THETA * (1 - T), np.pi**2 / 12 - EDGE**2),
    ],
)
def test_the_papers_table_of_integrals_holds_with_S_as_sech(integrand, value):
    assert WEIGHTS @ integrand == pytest.approx(value, abs=1e-10)


def test_the_first_moments_of_R_and_L_have_the_opposite_sign_to_the_papers():
    V = (1 + THETA) * np.exp(-((THETA - 0.3) ** 2))
    assert WEIGHTS @ R(F, 0.7) == pytest.approx(2 * MU, abs=1e-9)
    assert WEIGHTS @ (THETA * R(F, 0.7)) == pytest.approx(-2 * 0.7, abs=1e-9)
    assert WEIGHTS @ (F * R(F, 0.7)) == pytest.approx(0, abs=1e-10)
    assert pytest.approx(0, abs=1e-9) == WEIGHTS @ (F * (L @ V))
    assert pytest.approx(-WEIGHTS @ (12 * F * V - 4 * V), abs=1e-7) == WEIGHTS @ (THETA * (L @ V))


@pytest.mark.parametrize(("c", "mu1"), [(C, MU), (-0.4, 1.7)])
def test_the_core_solves_the_stationary_equation(c, mu1):
    residual = L @ theory.core(THETA, c, mu1) - R(F, mu1)
    assert np.abs(residual[np.abs(THETA) < 20]).max() < 1e-8


def test_the_core_has_the_papers_height_slope_shelf_and_moments():
    core = theory.core(THETA)
    assert AT_ORIGIN @ core == pytest.approx(-2 / 15, abs=1e-13)
    assert AT_ORIGIN @ D @ core == pytest.approx(0.0451689, abs=5e-8)
    assert core[0] == pytest.approx(4 / 15, abs=1e-15)
    assert WEIGHTS @ (F * core) == pytest.approx(0, abs=1e-13)
    assert WEIGHTS @ core == pytest.approx(4 / 15 * (EDGE - 1), abs=1e-11)
    moment = (np.pi**2 / 4 - 2 * EDGE**2) / 15 + C
    assert WEIGHTS @ (THETA * core) == pytest.approx(moment, abs=1e-10)


def test_I1_I2_and_I3_have_the_papers_values():
    j_bar = theory.core(THETA, 0, 0)
    g = theory.core(THETA, 0, 1) - j_bar
    first = D @ (D @ j_bar + MU * THETA * j_bar - 6 * j_bar**2)
    second = D @ (D @ g + MU * THETA * g - 12 * g * j_bar + j_bar)
    integrals = WEIGHTS * F @ np.array([first, second, g]).T
    assert integrals == pytest.approx([176 / 225, -2 / 5, 1 / 4], abs=1e-11)


@pytest.mark.parametrize("tau", [0, 0.3, 2, 10])
def test_mu1_meets_the_solvability_condition_at_second_order(tau):
    assert WEIGHTS @ (F * forcing_of_K(tau)) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("tau", [0, 0.3, 1, 2, 10])
def test_c_tilde_meets_the_solvability_condition_at_third_order(tau):
    second = K(tau)
    forcing = R(second, theory.mu1(tau)) - 2 * MU * second - 12 * D @ (J(tau) * second)
    assert WEIGHTS @ (F * (forcing - slow_derivative(K, tau))) == pytest.approx(0, abs=1e-8)


def test_c_tilde_starts_with_the_value_and_slope_that_the_early_solution_leaves():
    """∫FK − 128t̃/225 tends to the slow solution's ∫FK at τ = 0, which fixes dc̃/dτ there."""
    points, weights = np.polynomial.legendre.leggauss(12)
    edges = np.concatenate([[0], 2.0 ** np.arange(-6, 2), [4, 8]])
    total = 0
    for left, right in pairwise(edges):
        for point, weight in zip(points, weights, strict=True):
            early = theory.exact_j(THETA, (left + right + (right - left) * point) / 2)
            rate = WEIGHTS @ (F * (R(early, MU) - MU * early - 6 * D @ early**2))
            total += weight * (right - left) / 2 * (rate - 128 / 225)
    assert theory.c_tilde(0) == pytest.approx(C, abs=1e-15)
    assert WEIGHTS @ (F * K(0)) == pytest.approx(total, abs=1e-8)


@pytest.mark.parametrize("tau", [0, 0.3, 2, 10])
def test_the_second_order_amplitude_is_that_of_K(tau):
    expected = 2 * AT_ORIGIN @ K(tau) + theory.c_tilde(tau) ** 2 / 2
    assert theory.second_order_amplitude(tau) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("eps", [0.1, 1e-12, 0, -0.01])
def test_the_clock_and_the_centre_are_the_integrals_of_their_rates(eps):
    def gamma(t):
        return (1 + 16 * eps * t / 15) ** -0.5

    def integral(rate):
        return pytest.approx(quad(rate, 0, 30, epsabs=0, epsrel=1e-13)[0], rel=1e-12)

    assert theory.scaled_time(30, eps) == integral(lambda t: gamma(t) ** 3)
    assert theory.physical_time(theory.scaled_time(30, eps), eps) == pytest.approx(30, rel=1e-13)
    for slow, mu1 in (True, lambda t: theory.mu1(eps * t)), (False, lambda t: MU):
        centre = theory.centre(30, eps, slow)
        assert centre == integral(lambda t, mu1=mu1: 4 * gamma(t) ** 2 + eps * gamma(t) * mu1(t))
        assert theory.theta(centre + 2, 30, eps, slow) == pytest.approx(2 * gamma(30))


@pytest.mark.parametrize(
    ("slow", "height", "place"),
    [
        (True, theory.amplitude_m2, theory.position_slow),
        (False, theory.amplitude_m1_plotted, None),
    ],
)
def test_the_formulas_for_the_maximum_find_that_of_the_core(slow, height, place):
    eps, t = 1e-4, 1e4
    x = theory.centre(t, eps, slow) + np.linspace(-1e-3, 1e-3, 21)
    parabola = np.polynomial.Polynomial.fit(x, theory.core_eta(x, t, eps, slow), 2)
    (top,) = parabola.deriv().roots()
    assert height(t, eps) == pytest.approx(parabola(top), abs=eps**2)
    assert place is None or place(t, eps) == pytest.approx(top, abs=eps**2)


def test_the_composites_start_exactly_and_join_the_slow_formulas():
    assert theory.amplitude_composite(0, 0.1) == pytest.approx(2, abs=1e-13)
    assert theory.position_composite(0, 0.1) == pytest.approx(0, abs=1e-13)
    late = 1000, 0.01
    assert theory.amplitude_composite(*late) == pytest.approx(theory.amplitude_m2(*late), abs=1e-13)
    assert theory.position_composite(*late) == pytest.approx(theory.position_slow(*late), abs=1e-11)
    early = np.array([0.1, 0.5, 2]), 1e-4
    assert theory.amplitude_composite(*early) == pytest.approx(
        theory.amplitude_early(*early), abs=1e-7
    )
    assert theory.position_composite(*early) == pytest.approx(
        theory.position_early(*early), abs=2e-7
    )
    assert theory.amplitude_m1(20, 1e-4) == pytest.approx(theory.amplitude_early(20, 1e-4), 1e-13)
