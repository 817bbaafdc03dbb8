"""The exact J, φ and the tail, against their equations and definitions, and outside their range."""

import numpy as np
import pytest
from scipy.integrate import quad, simpson
from scipy.special import airy

from parkdv import theory
from parkdv.runtime.errors import InputError
from parkdv.theory import Perturbation, RangeWarning
from parkdv.theory.waves import sum_waves

LOCAL = ["burgers", "linear", "hyperviscous", "fifth-order"]
NON_LOCAL = ["landau", "boundary-layer", "i*k*abs(k)", "-sqrt(abs(k))*(1 + i*sign(k))"]
OFFSETS = np.arange(-4, 5)
FIRST = np.array([3, -32, 168, -672, 0, 672, -168, 32, -3]) / 840
SECOND = np.array([-9, 128, -1008, 8064, -14350, 8064, -1008, 128, -9]) / 5040


def forcing(perturbation, theta):
    """S(F) at one point, by QUADPACK, with κ = s² to smooth a square root at 0."""

    def integrand(s):
        wave = perturbation(s**2) * np.exp(1j * s**2 * theta)
        return 2 * s**3 * wave.real / np.sinh(np.pi * s**2 / 2)

    return quad(integrand, 0, 6, limit=400, epsabs=1e-10, epsrel=0)[0]


@pytest.mark.parametrize("name", LOCAL + NON_LOCAL)
def test_exact_j_starts_from_zero_and_satisfies_its_equation(name):
    perturbation = Perturbation.parse(name)
    found = theory.coefficients(perturbation)
    theta, time, dt, dx = np.array([-20.005, -3, -0.4, 0.9, 6]), 0.4, 1e-4, 0.01
    assert np.abs(theory.exact_j(theta, 0, perturbation)).max() == 0

    in_time = np.array([theory.exact_j(theta, time + dt * j, perturbation) for j in OFFSETS])
    slopes = theory.exact_j(theta + dx * OFFSETS[:, None], time, perturbation, derivative=1)
    F, T = np.cosh(theta) ** -2, np.tanh(theta)
    L = SECOND @ slopes / dx**2 + (12 * F - 4) * slopes[4] - 24 * F * T * in_time[4]
    R = [forcing(perturbation, point) for point in theta]
    R += 2 * found.mu * F * (1 - theta * T) - 2 * found.mu1 * F * T
    assert FIRST @ in_time / dt == pytest.approx(R - L, abs=2e-8)


@pytest.mark.parametrize("name", LOCAL)
def test_exact_j_meets_the_three_constraints(name):
    theta, step = np.linspace(-900, 30, 18601, retstep=True)
    J = theory.exact_j(theta, 0.4, name)
    integrals = np.array([theory.sech2(theta), np.ones_like(theta), theta]) @ J * step
    assert integrals == pytest.approx(theory.constraints(0.4, perturbation=name), abs=1e-8)


def test_the_constraints_are_the_papers_for_any_mu_and_mu1():
    expected = 2 * (0.6 - 8 / 15) * 3, 2 * 0.6 * 3, 8 * (0.6 - 4 / 5) * 9 - 2 * 0.2 * 3
    assert theory.constraints(3, 0.6, 0.2) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("time", [12, 1e6])
def test_exact_j_settles_to_the_papers_core(time):
    theta = np.linspace(-8, 25, 67)
    assert theory.exact_j(theta, time) == pytest.approx(theory.core(theta), abs=1e-11)
    assert theory.j_at_origin(time) == pytest.approx((-2 / 15, theory.C), abs=1e-12)


@pytest.mark.parametrize("name", ["burgers", "landau"])
def test_j_at_origin_is_the_exact_j_there(name):
    times = np.linspace(0, 3, 31)
    for derivative, values in enumerate(theory.j_at_origin(times, name)):
        expected = [float(theory.exact_j(0, time, name, derivative)) for time in times[::10]]
        assert values[::10] == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("name", [*LOCAL, "-k^2/(1 + k^2)"])
def test_phi_transform_equals_its_integral_over_theta(name):
    theta, step = np.linspace(-50, 50, 1000, endpoint=False, retstep=True)
    kappa = 2 * np.pi * np.fft.rfftfreq(theta.size, step)
    transform = np.append(2, np.pi * kappa[1:] / np.sinh(np.pi * kappa[1:] / 2))
    S = np.fft.fftshift(np.fft.irfft(Perturbation.parse(name)(kappa) * transform))
    k = np.array([-1.3, 0, 0.2, 1, 3])
    r = (np.exp(-2j * np.outer(k, theta)) * (k[:, None] - 1j * np.tanh(theta)) ** 2) @ S
    expected = np.exp(-2j * k) * r / (4 * (k**2 + 1) * (k + 1j) ** 2)
    assert theory.phi_transform(2 * k, name) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("name", [*LOCAL, "i*k^3/(1 + k^2) - exp(-k^2)"])
def test_the_moments_are_those_of_phi(name):
    x, step = np.linspace(-40, 40, 1601, retstep=True)
    moments = x ** np.arange(3)[:, None] @ theory.phi(x, name) * step
    assert theory.phi_moments(name) == pytest.approx(moments, abs=1e-9)


def test_phi_peaks_where_it_should_and_its_second_moment_gives_c():
    x = np.linspace(0.2, 0.35, 151)
    values = theory.phi(x)
    assert (x[values.argmax()], values.max()) == pytest.approx((0.269, 0.14529), abs=5e-6)
    mass, first, second = theory.phi_moments()
    assert (mass, first, second) == pytest.approx((4 / 15, 0, (np.pi**2 - 3) / 45), abs=1e-13)
    assert (2 - np.pi**2 / 4) / 15 + second / 2 == pytest.approx(theory.C, abs=1e-13)


@pytest.mark.parametrize(
    ("name", "count"), [("boundary-layer", 1), ("landau", 1), ("-abs(k)^1.5", 2), ("-k^2", 3)]
)
def test_moments_that_diverge_are_none(name, count):
    moments = theory.phi_moments(name)
    assert [moment is not None for moment in moments] == [True] * count + [False] * (3 - count)
    assert (theory.constraints(1, perturbation=name).int_thetaJ is None) == (count == 1)


def test_the_tail_is_the_convolution_of_a_given_phi_with_the_airy_function():
    x, time = np.linspace(-9, 9, 901), 2.0
    given, T = (1 + x) * np.exp(-(x**2)), (3 * time) ** (1 / 3)
    theta = np.linspace(-60, 10, 1401)
    kernel = airy((theta[::50, None] + 4 * time + 1 - x) / T)[0] / T
    slope = theory.tail(theta, time, derivative=1, phi=(x, given))
    assert slope[::50] == pytest.approx(simpson(kernel * given, x=x), abs=1e-12)
    values = theory.tail(theta, time, phi=(x, given))
    assert values[-1] == pytest.approx(np.sqrt(np.pi), abs=1e-8)
    assert values[-1] - values[0] == pytest.approx(simpson(slope, x=theta), abs=1e-7)


@pytest.mark.parametrize("name", ["burgers", "linear", "fifth-order", "landau"])
def test_behind_the_core_the_exact_j_is_the_tail(name):
    theta = np.linspace(-400, -25, 76)
    difference = theory.exact_j(theta, 10, name) - theory.tail(theta, 10, name)
    # A non-local S(F) reaches behind the core, and holds a steady J ≈ 1/(2π|θ|) there.
    steady = -1 / (2 * np.pi * theta) if name == "landau" else 0 * theta
    assert np.abs(difference) == pytest.approx(steady, rel=0.1, abs=1e-11)


@pytest.mark.parametrize("eps", [5, 0.1, 0.002])
def test_the_burgers_wave_has_the_solitons_mass_and_solves_burgers_equation(eps):
    x, step = np.linspace(-400, 400, 160001, retstep=True)
    assert theory.burgers_wave(x, 100, eps).sum() * step == pytest.approx(4, abs=1e-9)
    x, dx, dt = np.array([-0.3, 20, 69.2, 69.3]), eps / 4, eps / 4
    in_time = np.array([theory.burgers_wave(x, 100 + dt * j, eps) for j in OFFSETS])
    eta = theory.burgers_wave(x + dx * OFFSETS[:, None], 100, eps)
    expected = eps * SECOND @ eta / dx**2 - 6 * eta[4] * (FIRST @ eta) / dx
    assert FIRST @ in_time / dt == pytest.approx(expected, rel=1e-4, abs=1e-12)


def test_the_non_uniform_transform_equals_the_plain_sum():
    random = np.random.default_rng(1)
    kappa, x = random.uniform(0, 30, 500), random.uniform(-70, 10, 300)
    amplitudes = random.normal(size=(2, 500)) + 1j * random.normal(size=(2, 500))
    plain = amplitudes @ np.exp(1j * np.outer(kappa, x))
    assert sum_waves(kappa, amplitudes, x) == pytest.approx(plain, abs=5e-11)


@pytest.mark.parametrize(
    ("function", "behind", "ahead"),
    [
        (theory.sech2, 0, 0),
        (theory.core, 4 / 15, 0),
        (theory.phi, 0, 0),
        (theory.phi_transform, 0, 0),
        (lambda theta: theory.exact_j(theta, 2), 0, 0),
        (lambda theta: theory.tail(theta, 2), 0, 4 / 15),
        (lambda x: theory.composite_eta(x, 2, 0.1), 0, 0),
        (lambda x: theory.burgers_wave(x, 2, 0.001), 0, 0),
    ],
)
def test_nothing_overflows_far_from_the_wave(function, behind, ahead):
    far = np.array([1e5, 1e100, 1.7e308])
    assert function(-far) == pytest.approx([behind] * 3, abs=1e-15)
    assert function(far) == pytest.approx([ahead] * 3, abs=1e-15)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: theory.wavenumber(-1), "blows up"),
        (lambda: theory.amplitude_m2(10, -0.1), "blows up"),
        (lambda: theory.amplitude_m2(-1, 0.1), "starts at 0"),
        (lambda: theory.physical_time(19, 0.1), "never reaches"),
        (lambda: theory.exact_j(np.nan, 1), "finite"),
        (lambda: theory.exact_j(0, 1, derivative=2), "0 or 1"),
        (lambda: theory.exact_j(-1e9, 1e9), "too many"),
        (lambda: theory.composite_eta(0, 1, -0.1), "cut-off"),
        (lambda: theory.tail(0, 1, phi=([0, 1, 3, 4], [0, 1, 1, 0])), "evenly"),
    ],
)
def test_a_formula_without_meaning_there_is_refused(call, words):
    with pytest.raises(InputError, match=words):
        call()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("formula", "limit"),
    [
        (theory.amplitude_early, 10),
        (theory.position_early, 10),
        (theory.amplitude_m1, 928.1),
        (theory.amplitude_m1_plotted, 928.1),
        (theory.amplitude_m2, 928.1),
        (theory.amplitude_composite, 928.1),
        (theory.position_slow, 928.1),
        (theory.position_composite, 928.1),
        (lambda t, eps: theory.composite_eta(0, t, eps), 928.1),
    ],
)
def test_an_asymptotic_formula_warns_past_its_range(formula, limit):
    formula(0.99 * limit, 0.1)
    with pytest.warns(RangeWarning, match=f"from t = {limit} on"):
        formula(1.01 * limit, 0.1)
