"""Direct scattering, against the sech² family, other closed forms, and a dense eigensolver."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.special import loggamma
from support.eigenvalues import deep_eigenvalues

from parkdv import InputError
from parkdv.theory import RangeWarning, Scattering, sech2

X = np.arange(-22, 25, 0.1)


def exact_waves(s, k):
    logarithm = loggamma(1 + s - 1j * k) + loggamma(-s - 1j * k)
    transmission = np.exp(logarithm - loggamma(1 - 1j * k) - loggamma(-1j * k))
    return 1j * transmission * np.sin(np.pi * s) / np.sinh(np.pi * k), transmission


def assert_traces_hold(found, bound):
    for trace in found.trace():
        miss = abs(trace.field - trace.solitons - trace.radiation)
        assert miss <= trace.error < bound * (abs(trace.field) + abs(trace.solitons))


@pytest.mark.parametrize("s", [-0.5, 1e-6, 1e-3, 0.5, 1, 1 + 1e-8, 2, 2.5, 3, 7.3, 20.1])
def test_the_sech_squared_family_and_its_error_estimates(s):
    found, exact = Scattering(X, s * (s + 1) * sech2(X)), np.arange(s, 0, -1.0)
    assert len(found.kappa) == len(exact)
    assert np.all(np.abs(found.kappa - exact) <= found.error) and np.all(found.error < 1e-9)
    k = np.array([-0.7, 1e-2, 0.1, 0.5, 1, 2, 5])
    *waves, error = found.reflection(k)
    misses = np.abs(np.subtract(waves, exact_waves(s, k)))
    assert misses.max() < 1e-9 and np.all(misses <= error) and error.max() < 1e-8
    assert_traces_hold(found, 1e-5 if abs(s) < 1e-4 else 1e-8)


def test_the_longest_wave_is_turned_back_unless_the_field_is_reflectionless():
    assert Scattering(X, sech2(X)).reflection(0).reflection == pytest.approx(-1, abs=1e-7)
    whole = Scattering(X, 2 * sech2(X)).reflection(0)
    assert abs(whole.reflection) <= whole.error < 1e-2


@pytest.mark.parametrize("a1, a2", [(6, 1), (-0.02, 350), (3e-4, -2e-9), (-1, -1 / 6)])
@pytest.mark.parametrize("order", [1, -1])
def test_any_units_and_signs(a1, a2, order):
    s, alpha, x0, a0, k = 2.4, 0.013, 4e3, 1.5, np.array([0.2, 0.9])
    x = (x0 + X / alpha)[::order]
    eta = 6 * a2 / a1 * alpha**2 * s * (s + 1) * sech2(X)[::order]
    found, kappa = Scattering(x, eta, a1, a2, a0), alpha * np.array([2.4, 1.4, 0.4])
    assert found.kappa == pytest.approx(kappa, rel=1e-10)
    assert found.height == pytest.approx(12 * a2 / a1 * kappa**2, rel=1e-10)
    assert found.speed == pytest.approx(a0 + 4 * a2 * kappa**2, rel=1e-10)
    assert found.position == pytest.approx(x0, abs=1e-6 / alpha)
    shifted = exact_waves(s, k)[0] * np.exp(-2j * k * alpha * np.sign(a2) * x0)
    assert found.reflection(alpha * k).reflection == pytest.approx(shifted, abs=1e-9)
    assert found.trace()[0].field == pytest.approx(12 * a2 / a1 * alpha * s * (s + 1))
    assert found.shares()[0] == pytest.approx(1 - 4 * 4.2 / (2 * s * (s + 1)))
    assert_traces_hold(found, 1e-8)


@pytest.mark.parametrize("direction", [1, -1])
def test_the_two_solitons_of_six_sech_squared_emerge_with_their_known_shifts(direction):
    found = Scattering(X, lambda x: 6 * sech2(x), 6 * direction, direction)
    assert found.outgoing == pytest.approx(direction * np.log(3) * np.array([1 / 4, -1 / 2]))


@pytest.mark.parametrize("gap", [8, 12, 16, 24, 60, 2000])
def test_a_close_pair_is_found_with_its_splitting(gap):
    x = np.arange(-20, gap + 20, 0.125)
    found = Scattering(x, 2 * sech2(x) + 2 * sech2(x - gap))
    assert found.kappa[:2].mean() == pytest.approx(1, abs=100 * np.exp(-2 * gap) + 1e-12)
    assert found.kappa[0] - found.kappa[1] == pytest.approx(4 * np.exp(-gap), rel=0.01, abs=1e-13)
    assert np.all(found.kappa[2:] < 1e-4)
    if gap > 20:
        assert sorted(found.position) == pytest.approx([0, gap], abs=1e-6)
        assert np.isnan(found.outgoing).all()


def test_a_tail_of_thousands_of_widths_overflows_nothing():
    x = np.arange(-4000, 4000, 0.125)
    found = Scattering(x, 2 * sech2(x + 3000) - 30 * sech2((x - 1000) / 100))
    assert found.kappa == pytest.approx([1], abs=1e-10)
    assert found.position == pytest.approx([-3000], abs=1e-6)
    assert abs(found.reflection(1.0).reflection) == pytest.approx(1, abs=1e-9)


def test_a_box_is_within_its_error_estimate_and_gets_a_warning():
    x = np.arange(-4, 4, 0.01) + 0.003
    exact = np.sqrt(1 - brentq(lambda q: np.cos(q) - q, 0, 1) ** 2)
    with pytest.warns(RangeWarning, match="shortest waves"):
        found = Scattering(x, 1.0 * (np.abs(x) < 1.003))
    assert 1e-5 < abs(found.kappa[0] - exact) < found.error[0] < 1e-2


def test_ends_that_are_cut_off_count_in_the_error():
    x = np.arange(-4.5, 4.5, 0.1)
    with pytest.warns(RangeWarning) as caught:
        found = Scattering(x, 0.75 * sech2(x))
    assert "at an end" in str(caught[0].message)
    assert 1e-6 < abs(found.kappa[0] - 0.5) < found.error[0] < 1e-3


@pytest.mark.parametrize("seed", range(12))
def test_noise_on_a_soliton_invents_no_other(seed):
    noise = 1e-7 * np.random.default_rng(seed).normal(size=X.size)
    found = Scattering(X, 2 * sech2(X) + noise)
    assert len(found.kappa) == 1 and abs(found.kappa[0] - 1) < found.error[0] < 1e-6


bump = st.tuples(
    st.floats(-6, 6).filter(lambda a: abs(a) > 0.01), st.floats(-8, 8), st.floats(0.7, 3)
)


@settings(max_examples=15)
@given(st.lists(bump, min_size=1, max_size=5))
def test_random_fields_agree_with_a_dense_matrix_and_obey_the_trace_formulas(bumps):
    x = np.arange(-28, 28, 0.125)
    u = sum(height * np.exp(-(((x - place) / width) ** 2)) for height, place, width in bumps)
    found, dense = Scattering(x, u), deep_eigenvalues(np.pad(u, 100), 0.125, 0.3)
    assert found.kappa[found.kappa > 0.3] == pytest.approx(dense, abs=1e-7)
    for trace in found.trace():
        miss = abs(trace.field - trace.solitons - trace.radiation)
        assert miss <= 3 * trace.error + 1e-300 < 1e-6 * (1 + np.sum(u**2))


def test_single_precision_is_taken_and_counts_in_the_error():
    found = Scattering(X.astype("f4"), 6 * sech2(X).astype("f4"))
    assert np.all(np.abs(found.kappa - [2, 1]) < 1e-7) and np.all(found.error > 1e-9)


def test_nothing_holds_nothing():
    found = Scattering(X, 0 * X)
    assert not found.kappa.size and np.isnan(found.shares()).all()
    assert found.reflection([1.0]).transmission == 1 and not np.any(found.trace())


@pytest.mark.parametrize(
    "arguments, message",
    [
        ((X, 1 + sech2(X)), "decayed to zero"),
        ((X**3, sech2(X)), "evenly spaced"),
        ((0 * X, sech2(X)), "evenly spaced"),
        ((X, sech2(X)[1:]), "two vectors"),
        ((X, 1j * sech2(X)), "complex"),
        ((X, np.nan * X), "finite"),
        ((X, np.ma.masked_greater(sech2(X), 0.9)), "masked"),
        ((X, sech2(X), 0), "a₁ or a₂ is zero"),
        ((X, 1e15 * sech2(X)), "the limit is"),
        ((X, 1e-200 * sech2(X)), "out of range"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Scattering(*arguments)
