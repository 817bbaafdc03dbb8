"""The distributed transform and its fused passes, against NumPy on the whole field."""

from contextlib import closing

import numpy as np
import pytest

from parkdv.dm import features, regrid
from parkdv.dm.column import ColumnProgram
from parkdv.dm.fourstep import FourStep
from parkdv.dm.grid import Grid
from parkdv.dm.program import ERROR_NORM, RowProgram
from parkdv.dm.team import Team

pytestmark = pytest.mark.mpi

# Odd and even N₁, padded tiles, fewer rows or tiles than ranks, and a row long enough for wisdom.
SIZES = [8, 10, 18, 30, 64, 90, 126, 250, 1000, 1008, 2 * 17 * 19, 3 * 2**10, 7 * 11 * 130, 2**15]
SIZES += [2 * 3 * 5 * 1031]


def noise(size, seed=0):
    return np.random.default_rng([size, seed]).standard_normal(size)


def mine(transform, whole):
    return whole[transform.points.start : transform.points.stop]


def my_modes(transform, whole):
    layout = transform.layout
    return whole[np.array(transform.rows, int)[:, None] + layout.n1 * np.arange(layout.n2)]


def assert_spectrum(transform, spectrum, values):
    expected = np.fft.fft(values) / len(values)
    error = np.abs(spectrum[:, : transform.layout.n2] - my_modes(transform, expected))
    assert error.max(initial=0) < 1e-14 * np.abs(expected).max()


@pytest.fixture
def grid_of(comm):
    made = []

    def make(size, origin=0.0, length=2 * np.pi, dealias=False, fields=1, threads=1):
        made.append(FourStep(size, Team(comm, threads), fields))
        return Grid(made[-1], origin, length, dealias)

    yield make
    for transform in made:
        transform.close()


@pytest.mark.parametrize("size", SIZES)
def test_transform_equals_numpys(comm, size):
    values = noise(size)
    with closing(FourStep(size, Team(comm))) as transform:
        assert comm.allreduce(len(transform.points)) == size
        spectrum = transform.forward(mine(transform, values))
        assert_spectrum(transform, spectrum, values)
        assert np.allclose(transform.backward(spectrum), mine(transform, values), 0, 1e-14)


@pytest.mark.parametrize("size", [30, 1000, 3 * 2**10])
@pytest.mark.parametrize(("dealias", "threads"), [(False, 1), (True, 2)])
def test_fused_passes_equal_the_derivative_of_a_sum_of_products(grid_of, size, dealias, threads):
    grid = grid_of(size, dealias=dealias, fields=2, threads=threads)
    transform, x = grid.transform, np.arange(size) * grid.spacing
    u, v = noise(size, 1), noise(size, 2)
    emit, receive = RowProgram(), RowProgram()
    results = [transform.spectrum(), transform.spectrum()]
    for field, values in enumerate((u, v)):
        emit.emit(field, transform.forward(mine(transform, values)))
        receive.receive_derivative(field, results[field], 1 / size, grid.highest_mode)
    terms = [
        (0, 3.0, 0, 0),
        (1, 2.0, 1, grid.profile(lambda x, length: np.sin(x))),
        (1, -1.0, 0, None),
        (1, 5.0, 0, 1),
    ]
    column = ColumnProgram(2)
    for term in terms:
        column.add_product(*term)
    transform.row_pass(emit.finish())
    transform.column_pass(column.finish())
    transform.row_pass(receive.finish())
    k = np.arange(size // 2 + 1)
    kept = 3 * k < size if dealias else 2 * k < size
    for result, flux in zip(results, (3 * u * u, 2 * v * np.sin(x) - u + 5 * u * v), strict=True):
        assert_spectrum(transform, result, np.fft.irfft(1j * k * kept * np.fft.rfft(flux)))


@pytest.mark.parametrize("size", [90, 1008])
def test_sums_of_spectra_and_their_norms_equal_numpys(grid_of, comm, size):
    transform = grid_of(size).transform
    wholes = [noise(size, seed) for seed in range(3)]
    a, b, c = (transform.forward(mine(transform, whole)) for whole in wholes)
    program, out = RowProgram(), transform.spectrum()
    program.into(out, ERROR_NORM)
    program.add(a, 2.0)
    program.nest(b)
    program.add(c, -1.0)
    program.times(a)
    program.add(b, 0.5)
    _, squares = transform.row_pass(program.finish())
    a, b, c = (np.fft.fft(whole) / size for whole in wholes)
    expected = np.fft.ifft((2 * a * b - c) * a + b / 2).real * size
    assert_spectrum(transform, out, expected)
    assert comm.allreduce(squares) == pytest.approx(np.mean(expected**2), 1e-13)


@pytest.mark.parametrize("size", [90, 250, 1024])
def test_integrals_and_derivatives_of_a_known_function(grid_of, size):
    grid = grid_of(size, origin=-1.0, length=4 * np.pi)
    a, b = (
        grid.transform.forward(grid.sample(function))
        for function in (lambda x: 1 + np.sin(3 * x), lambda x: 2 + np.cos(3 * x))
    )
    assert grid.integral(b) == pytest.approx(8 * np.pi, 1e-14)
    assert grid.products(a, b) == pytest.approx(np.pi * np.array([6, 8, 18, 6]), 1e-13)
    s, c = np.sin(2.1), np.cos(2.1)
    expected = [1 + s, 3 * c, -9 * s, -27 * c, 81 * s, 243 * c, 2 + c, -3 * s, -9 * c]
    assert np.concatenate(grid.derivatives(a, b, 0.7)) == pytest.approx(expected, 1e-16 * size**4)
    assert np.cumsum(grid.bands(a)[::-1])[[-1, -2, 0]] == pytest.approx(
        [2, int(size < 380), 0], abs=1e-12
    )


@pytest.mark.parametrize(("old", "new"), [(250, 1008), (1024, 270), (2**17, 3 * 2**16)])
def test_resampling_keeps_a_smooth_function(grid_of, old, new):
    def function(x):
        return np.exp(np.sin(x) + np.cos(3 * x + 1))

    before, after = grid_of(old), grid_of(new)
    spectrum = regrid.resample(before.transform.forward(before.sample(function)), before, after)
    assert_spectrum(after.transform, spectrum, function(np.arange(new) * after.spacing))


@pytest.mark.parametrize(("offset", "size"), [(-300, 1280), (57, 512), (-70000, 3 * 2**15)])
def test_a_new_box_keeps_a_pulse_and_its_mass(grid_of, offset, size):
    def pulse(x):
        return np.exp(-(x**2))

    before, after = grid_of(640, -40.0, 80.0), grid_of(size, -40 + offset / 8, size / 8)
    spectrum = regrid.rebox(before.transform.forward(before.sample(pulse)), before, after, True)
    assert_spectrum(after.transform, spectrum, pulse(after.origin + np.arange(size) / 8))
    assert after.integral(spectrum) == pytest.approx(np.sqrt(np.pi), 1e-15)


def test_difference_between_unrelated_grids(grid_of):
    one, other = grid_of(500, -20.0, 50.0), grid_of(1280, -11.3, 31.7)
    values = one.sample(lambda x: np.exp(-(x**2)) + 1e-7 * np.exp(-((x - 25) ** 2)))
    others = other.sample(lambda x: np.exp(-(x**2)))
    assert regrid.largest_difference(values, one, others, other, False) == pytest.approx(1e-7, 1e-6)


@pytest.mark.parametrize("sign", [1, -1])
def test_crests_are_found_between_points_and_across_the_ends_of_the_box(grid_of, sign):
    def humps(x):
        images = x[:, None] + [-60, 0, 60]
        return sign * (2 * np.exp(-((images - 49.93) ** 2)) + np.exp(-((images - 71.3) ** 2))).sum(
            1
        )

    grid = grid_of(360, -10.0, 60.0)
    u = grid.transform.forward(grid.sample(humps))
    rate = u * grid.symbol(lambda kappa: 0.25 - 3j * kappa)
    values = grid.transform.backward(u)
    tallest, foremost, are_clear = features.find_crests(grid, values, 30.0, sign, 1, 60.0)
    assert are_clear
    assert features.refine(grid, u, rate, tallest) == pytest.approx((2 * sign, sign / 2, 49.93, 3))
    lead = features.refine(grid, u, rate, foremost)
    assert (lead.height, lead.position) == pytest.approx((sign, 71.3), 1e-12)
    found = features.extent(grid, grid.transform.backward(u), 30.0, np.exp(-9))
    assert found[:2] == pytest.approx((49.93 - np.sqrt(9 + np.log(2)), 74.3), abs=grid.spacing)
