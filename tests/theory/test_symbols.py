"""The theory for any symbol: its coefficients, amplitude laws and scaling."""

import json

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import gamma, zeta

from parkdv import theory
from parkdv.runtime.errors import InputError
from parkdv.theory import AdiabaticSoliton, Perturbation, RangeWarning, Scaling, coefficients


def mu_of_power(p):
    return 2 * gamma(p + 3) * zeta(p + 2) / np.pi ** (p + 2)


@pytest.mark.parametrize(
    ("name", "mu", "mu1", "shelf"),
    [
        ("burgers", 8 / 15, 8 / 15, 4 / 15),
        ("linear", 2 / 3, -1 / 3, -1 / 6),
        ("hyperviscous", 32 / 21, 32 / 21, 16 / 21),
        ("fifth-order", 0, -16 / 3, 0),
        ("burgers + linear", 6 / 5, 1 / 5, 1 / 10),
        ("burgers,linear", 6 / 5, 1 / 5, 1 / 10),
        ("i*k", 0, -1, 0),
        ("-sign(k)^2", 2 / 3, -1 / 3, -1 / 6),
    ],
)
def test_local_perturbations_have_their_exact_coefficients(name, mu, mu1, shelf):
    found = coefficients(Perturbation.parse(name))
    assert (found.mu, found.mu1, found.shelf) == pytest.approx((mu, mu1, shelf), abs=1e-13)


@pytest.mark.parametrize(
    ("name", "p"), [("landau", 1), ("boundary-layer", 0.5), ("-abs(k)^0.1", 0.1), ("-k^8", 8)]
)
def test_mu_of_a_power_is_a_value_of_the_zeta_function(name, p):
    assert coefficients(Perturbation.parse(name)).mu == pytest.approx(mu_of_power(p), rel=1e-12)


@pytest.mark.parametrize("name", ["-k^2/(1+k^2)", "i*k^3/(1+k^2) - exp(-k^2)"])
def test_coefficients_equal_their_integrals_over_theta(name):
    perturbation = Perturbation.parse(name)
    theta, step = np.linspace(-50, 50, 1024, endpoint=False, retstep=True)
    F, T = np.cosh(theta) ** -2, np.tanh(theta)
    S = np.fft.irfft(perturbation(2 * np.pi * np.fft.rfftfreq(1024, step)) * np.fft.rfft(F)) * step
    found = coefficients(perturbation)
    expected = -S @ F / 2, S @ (theta * F + T + T**2) / 2, S @ T**2 / 4
    assert (found.mu, found.mu1, found.shelf) == pytest.approx(expected, abs=1e-13)


def test_a_cut_off_removes_the_short_waves_from_mu():
    expected, _ = quad(lambda k: k**2 * (np.pi * k / np.sinh(np.pi * k / 2)) ** 2, 0, 1.7)
    found = coefficients(Perturbation.parse("burgers", 1.7))
    assert found.mu == pytest.approx(expected / (2 * np.pi), rel=1e-12)


@pytest.mark.parametrize(
    "function",
    [lambda k: -np.sqrt(abs(k)), lambda k: -(k**2) if abs(k) < 2.3 else 0.0, lambda k: 1j * k**5],
)
def test_a_python_function_survives_a_trip_through_json(function):
    again = Perturbation.parse(json.loads(json.dumps(Perturbation.parse(function).spec)))
    kappa = np.linspace(-40, 40, 1001)
    assert again(kappa) == pytest.approx([function(k) for k in kappa], rel=1e-12)


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ("k", "complex"),
        ("-1/abs(k)", "not finite"),
        ("burger", "burgers"),
        (3, "cannot be a int"),
        ({"edges": [1]}, "damaged"),
        (lambda k: k.missing, "failed at k"),
        ("-exp(k^2)", "smaller cutoff"),
    ],
)
def test_a_symbol_that_cannot_work_is_refused_with_the_cause(spec, words):
    with pytest.raises(InputError, match=words):
        coefficients(Perturbation.parse(spec))


def test_mu1_and_J_do_not_exist_for_the_hilbert_transform():
    found = coefficients(Perturbation.parse("i*sign(k)"))
    assert found.mu == 0
    with pytest.raises(InputError, match="does not exist"):
        print(found.mu1)
    with pytest.raises(InputError, match="do not exist"):
        theory.exact_j(0, 1, "i*sign(k)")


@pytest.mark.parametrize(
    ("name", "cutoff", "eps", "ill_posed"),
    [
        ("burgers", None, 0.1, False),
        ("burgers", None, -0.1, True),
        ("burgers", 5, -0.1, False),
        ("boundary-layer", None, -0.1, True),
        ("linear", None, -0.1, False),
        ("fifth-order", None, -0.1, False),
        ("k^2 - k^4", None, 0.1, False),
    ],
)
def test_only_unbounded_growth_counts_as_ill_posed(name, cutoff, eps, ill_posed):
    assert Perturbation.parse(name, cutoff).grows_without_bound(eps) == ill_posed


EPS, ALPHA, TIMES = 0.03, 1.3, np.array([0, 1, 20, 35])


@pytest.mark.parametrize(
    ("name", "ratio"),
    [
        ("burgers", 1 / (1 + 16 * EPS * ALPHA**2 * TIMES / 15)),
        ("linear", np.exp(-4 * EPS * TIMES / 3)),
        ("landau", (1 + mu_of_power(1) * EPS * ALPHA * TIMES) ** -2),
        ("boundary-layer", (1 + mu_of_power(0.5) * EPS * ALPHA**0.5 * TIMES / 2) ** -4),
        ("hyperviscous", (1 + 4 * 32 / 21 * EPS * ALPHA**4 * TIMES) ** -0.5),
        ("fifth-order", np.ones(4)),
    ],
)
def test_each_built_in_perturbation_has_its_amplitude_law(name, ratio):
    law = AdiabaticSoliton(EPS, name, scaling=Scaling(-2, 0.5, ALPHA))
    assert law.amplitude(TIMES) == pytest.approx(-3 * ALPHA**2 * ratio, rel=1e-9)


@pytest.mark.filterwarnings("error")
def test_the_law_warns_once_damping_outweighs_dispersion():
    law, limit = AdiabaticSoliton(EPS, "linear"), -np.log(EPS) / (2 * EPS)
    law.amplitude(0.99 * limit)
    with pytest.warns(RangeWarning, match="stronger"):
        law.amplitude(1.01 * limit)


def test_a_sum_of_dampings_follows_bernoullis_equation():
    inverse_square = 1.8 * np.exp(4 * EPS * TIMES / 3) - 0.8
    law = AdiabaticSoliton(EPS, "burgers + linear")
    assert law.wavenumber(TIMES) == pytest.approx(inverse_square**-0.5, rel=1e-9)


def test_a_damping_that_varies_in_time_acts_through_its_integral():
    law = AdiabaticSoliton.from_options({"eps": EPS, "damping": "1 + cos(t)"})
    t = TIMES
    assert law.amplitude(t) == pytest.approx(2 * np.exp(-4 * EPS * (t + np.sin(t)) / 3), rel=1e-9)


def test_the_wave_runs_left_when_the_dispersion_is_negative():
    law = AdiabaticSoliton(EPS, scaling=Scaling(6, -1, 1, 5))
    expected = 5 - 15 / (4 * EPS) * np.log1p(16 * EPS * TIMES / 15)
    assert law.position(TIMES) == pytest.approx(expected, rel=1e-9)


def test_a_growing_wave_blows_up_when_the_closed_form_does():
    law = AdiabaticSoliton(-0.1)
    assert law.blow_up_time(9) is None
    assert law.blow_up_time(100) == pytest.approx(150 / 16, rel=1e-8)
    with pytest.raises(InputError, match=r"blows up at t = 9\.375"):
        law.amplitude(10)


@pytest.mark.parametrize("name", ["burgers", "fifth-order", "landau + i*k^3"])
@pytest.mark.parametrize("a2", [0.7, -0.7])
def test_scaling_maps_the_equation_term_by_term(name, a2):
    a1, scaling = -2.5, Scaling(-2.5, a2, ALPHA)
    assert a1 * scaling.height * scaling.time / scaling.length == pytest.approx(6)
    assert a2 * scaling.time / scaling.length**3 == pytest.approx(1)
    eps, scaled = scaling.scaled_forcing(EPS, name)
    kappa = np.linspace(-3, 3, 7)
    rate = EPS * scaling.time * Perturbation.parse(name)(kappa / scaling.length)
    assert eps * scaled(kappa) == pytest.approx(rate)


def test_the_theory_refuses_a_run_that_is_not_one_soliton():
    with pytest.raises(InputError, match="one soliton"):
        Scaling.from_options({"wavenumber": [1, 2]})


def test_a_symbol_is_smooth_unless_it_has_a_kink_or_a_jump():
    smooth = ["burgers", "-k^2/(1 + k^2)", "-exp(-k^2)", "cos(k) - 1", lambda k: -(k * np.tanh(k))]
    rough = ["landau", "-|k|^3", "burgers + 1e-3 landau", "-|k^2 - 4|", "-heaviside(|k| - 3)"]
    assert all(Perturbation.parse(symbol).is_smooth for symbol in smooth)
    assert not any(Perturbation.parse(symbol).is_smooth for symbol in rough)
    assert not Perturbation.parse("burgers", cutoff=4).is_smooth
