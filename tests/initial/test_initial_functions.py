"""Initial data from solitons, expressions and Python functions."""

import math

import numpy as np
import pytest
from support.initial import error, pulse, refusal, start, swell


def derivative(values, length, order):
    kappa = 2 * np.pi * np.fft.rfftfreq(len(values), length / len(values))
    return np.fft.irfft((1j * kappa) ** order * np.fft.rfft(values))


@pytest.mark.parametrize(("a1", "a2"), [(6, 1), (-1.5, 0.3), (2, -0.7), (-3, -2)])
def test_soliton_solves_the_steady_equation_for_any_signs(a1, a2):
    data = start(nonlinearity=a1, dispersion=a2, wavenumber=0.8, position=3)
    x = np.linspace(*data.bounds, 512, endpoint=False)
    eta, length = data.values(x), np.ptp(data.bounds)
    residual = (a1 * eta - 4 * a2 * 0.8**2) * derivative(eta, length, 1)
    residual += a2 * derivative(eta, length, 3)
    assert np.abs(residual).max() < 1e-9
    assert x[np.abs(eta).argmax()] == pytest.approx(3)


def test_solitons_keep_their_whole_mass_in_a_short_box_and_say_that_it_is_short():
    data = start(wavenumber=(1, 0.5), position=(4, -3), dm_bounds=(-5, 5))
    mass = data.values(np.linspace(-5, 5, 256, endpoint=False)).mean() * 10
    assert mass == pytest.approx(4 * 1 + 4 * 0.5, abs=1e-13)
    assert "too short" in data.notes[0]


def test_soliton_does_not_overflow_in_a_long_box():
    data = start(dm_bounds=(-1e9, 1e9))
    assert data.values(np.array([-1e9, 0, 1e9])).tolist() == [0, 2, 0]
    assert not data.notes


def test_soliton_outside_the_box_starts_at_its_image_and_says_so():
    data = start(position=130, dm_bounds=(0, 100))
    assert data.values(np.array([30.0])) == pytest.approx(2)
    assert "x = 30" in data.notes[0]


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"dm_bounds": (0, 1)}, "narrower than the soliton"),
        ({"wavenumber": 1e200}, "out of the range"),
        ({"nonlinearity": 1e-300}, "out of the range"),
        ({"position": 1e15}, "rounding of x"),
    ],
)
def test_impossible_solitons_are_refused(keywords, cause):
    assert cause in refusal(**keywords)


@pytest.mark.parametrize(
    ("source", "mass"),
    [
        ("soliton", 4),
        ("6 sech(x)^2", 12),
        ("-exp(-(x - 1000)^2)", -math.sqrt(math.pi)),
        ("1e-9 sech(1e6 x)^2", 2e-15),
        ("sech(x/1e5)^2", 2e5),
        ("exp(x)/(1 + exp(x))^2", 1),
        ("tanh(x + 20) - tanh(x - 20)", 80),
        ("sech(x)^2 + sech(3(x - 500))^2", 2 + 2 / 3),
        (pulse, 2 * math.sqrt(math.pi)),
    ],
)
def test_chosen_box_and_spacing_hold_the_whole_mass(source, mass):
    data = start(source)
    x = np.arange(*data.bounds, data.spacing)
    assert data.values(x).sum() * data.spacing == pytest.approx(mass, rel=1e-12, abs=0)
    assert data.localized and not data.notes
    assert len(x) < 20_000


def test_overflow_far_from_the_wave_reads_as_zero():
    data = start("exp(x)/(1 + exp(x))^2", dm_bounds="-1000,1000")
    assert data.values(np.array([0.0, 900.0])).tolist() == [0.25, 0]


def test_narrow_wave_is_found_in_a_very_long_box():
    data = start("sech(x - 7)^2", dm_bounds=(-1e8, 1e8))
    assert data.localized and 0.1 < data.spacing < 0.3


@pytest.mark.parametrize(
    ("source", "bounds"), [("sin(x)", "0,2pi"), ("1 + sech(x)^2", "-30,30"), ("1", "0,1")]
)
def test_waves_and_backgrounds_are_periodic_by_nature(source, bounds):
    data = start(source, dm_bounds=bounds)
    assert not data.localized and not data.notes


def test_function_is_called_only_inside_a_given_box():
    def only_inside(x):
        assert x.min() >= 0 and x.max() <= 2 * np.pi
        return swell(x)

    assert error(start(only_inside, dm_bounds="0,2pi"), swell) == 0
    assert "-dm_bounds" in refusal(only_inside)


@pytest.mark.parametrize(
    ("source", "keywords", "cause"),
    [
        ("cos(x)", {}, "does not decay"),
        ("cos(x) + sech(x)", {}, "does not decay"),
        ("1/(1 + x^2)", {}, "decays too slowly"),
        ("tanh(x/20)", {"dm_bounds": "-20,20"}, "jumps across the periodic boundary"),
        ("sin(x)", {"dm_bounds": "0,6"}, "jumps across the periodic boundary"),
        ("sqrt(x)^16 exp(-x)", {}, "not a finite real number"),
        ("sech(x) sin(x)/x", {}, "at x = 0"),
        ("exp(i x) sech(x)", {}, "not a finite real number"),
        ("0", {}, "is zero"),
        ("1e200 sech(x)", {}, "out of range"),
        ("heaviside(1 - |x|)", {}, "Smooth it"),
        ("exp(-|x|)", {}, "-dm_size"),
        ("sech(y)", {}, "'y' is not a known name"),
        ("data/wave.csv", {}, "there is no file"),
        (math.exp, {}, "must take a numpy array"),
        (lambda x: x[:3], {}, "one number for each x"),
        (lambda x: None, {}, "one number for each x"),
    ],
)
def test_unusable_functions_are_refused_with_the_cause(source, keywords, cause):
    assert cause in refusal(source, **keywords)


@pytest.mark.parametrize(
    ("source", "keywords", "flaw"),
    [
        ("sin(60x)", {"dm_bounds": "0,2pi", "dm_size": 64}, "too coarse"),
        ("sech(x - 3)^2", {"dm_bounds": "-10,10"}, "jumps across"),
        ("sech(x)^2", {"dm_bounds": "-7,7"}, "cuts"),
        ("1/(1 + x^2)", {"dm_bounds": "-50,50"}, "taken as periodic"),
        ("heaviside(1 - |x|)", {"dm_size": 1024}, "ripples"),
    ],
)
def test_small_flaws_are_reported(source, keywords, flaw):
    assert flaw in " ".join(start(source, **keywords).notes)


@pytest.mark.parametrize(
    "function",
    [
        lambda x: np.exp(-((x - x.mean()) ** 2)),
        lambda x: pulse(x) / pulse(x).max(),
        lambda x: pulse(x) / pulse(x).sum(),
    ],
)
def test_a_function_that_looks_at_the_whole_array_is_reported(function):
    assert "pieces of the grid" in start(function, dm_bounds=(-20, 20), dm_size=512).notes[0]
    assert start(pulse, dm_bounds=(-20, 20), dm_size=512).notes == []


def test_a_vectorized_function_that_truncates_to_integers_is_refused():
    assert "0.0, not 0" in refusal(np.vectorize(lambda x: 0 if abs(x) > 7 else np.exp(-x * x)))
