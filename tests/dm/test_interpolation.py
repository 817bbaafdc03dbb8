"""Interpolation against trigonometric polynomials that are known in closed form."""

import h5py
import numpy as np
import pytest

from parkdv.dm.interpolation import HALO, Interpolant, SlicedInterpolant
from parkdv.runtime.errors import InputError


def random_waves(size, top):
    """Σ a cos(κ(x − start) + φ) over modes 0 to `top`, for start −3 and spacing 1/4."""
    rng = np.random.default_rng(size)
    k = np.arange(top + 1)
    a = rng.normal(size=len(k)) / np.sqrt(len(k))
    phase = np.where(2 * k == size, 0, rng.uniform(0, 6, len(k)))
    pi = 4 * np.arctan(np.longdouble(1))
    kappa = 8 * pi * k / size

    def exact(x, derivative=0):
        angle = kappa * (np.asarray(x, np.longdouble)[:, None] + 3) + phase + derivative * pi / 2
        return (a * kappa**derivative * np.cos(angle)).sum(axis=1).astype(float)

    return exact(-3 + np.arange(size) / 4), exact


@pytest.mark.parametrize("size", [1, 2, 3, 8, 45, 97, 256])
@pytest.mark.parametrize("count", [5, 200])
def test_full_spectrum_and_its_derivatives_are_exact(size, count):
    samples, exact = random_waves(size, size // 2)
    f = Interpolant(samples, -3, 0.25)
    x = np.random.default_rng(0).uniform(-size, size, count)
    for derivative in range(4):
        error = np.abs(f(x, derivative) - exact(x, derivative)).max()
        assert error < 1e-13 * (4 * np.pi) ** derivative


@pytest.mark.parametrize("count", [3, 1000])
def test_a_long_box_costs_no_digits(count):
    x = (np.arange(2**19) - 2**18) / 8
    f = Interpolant(np.exp(-(x**2)), x[0], 1 / 8)
    points = np.linspace(-1.234, 2.1, count)
    assert np.abs(f(points) - np.exp(-(points**2))).max() < 1e-13


@pytest.mark.parametrize("kind", [Interpolant, SlicedInterpolant])
def test_result_has_the_shape_of_the_points(kind):
    f = kind(np.sin(np.arange(16) * np.pi / 8), 0, np.pi / 8)
    assert isinstance(f(1), float)
    assert f([]).shape == (0,)
    x = np.linspace(-9, 9, 120).reshape(4, 5, 6)
    np.testing.assert_allclose(f(x), np.sin(x), rtol=0, atol=1e-13)


@pytest.mark.parametrize(("x", "derivative"), [(np.nan, 0), (1j, 0), ("1", 0), (0, 4), (0, -1)])
def test_meaningless_requests_are_refused(x, derivative):
    with pytest.raises(InputError):
        Interpolant([1.0, 2.0], 0, 1)(x, derivative)


@pytest.mark.parametrize("size", [9, 401])
def test_sliced_is_exact_up_to_seven_eighths_of_the_nyquist(size):
    samples, exact = random_waves(size, 7 * size // 16)
    x = np.random.default_rng(1).uniform(-size, size, 300)
    assert np.abs(SlicedInterpolant(samples, -3, 0.25)(x) - exact(x)).max() < 1e-13


def test_sliced_copies_samples_from_hdf5_exactly(tmp_path):
    samples = np.random.default_rng(2).normal(size=600_000)
    x = -400 * np.pi + np.arange(len(samples)) * (800 * np.pi / len(samples))
    with h5py.File(tmp_path / "field.h5", "w") as file:
        f = SlicedInterpolant(file.create_dataset("eta", data=samples), x[0], -2 * x[0] / len(x))
        np.testing.assert_array_equal(f(x[::-3]), samples[::-3])


def test_sliced_reads_only_the_range_and_its_halo():
    samples = np.full(10_000, np.nan)
    needed = np.arange(5000 - HALO, 5100 + HALO + 1)
    samples[needed] = np.sin(needed)
    x = np.linspace(5000, 5100, 77)
    assert np.abs(SlicedInterpolant(samples, 0, 1)(x) - np.sin(x)).max() < 1e-13


def test_sliced_samples_that_are_not_periodic_do_not_repeat():
    f = SlicedInterpolant(np.exp(-((np.arange(-64, 64) / 8) ** 2)), -8, 1 / 8, periodic=False)
    x = np.linspace(-100, 100, 2001)
    assert np.abs(f(x) - np.exp(-(x**2))).max() < 1e-13
