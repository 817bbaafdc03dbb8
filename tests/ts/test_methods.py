"""The methods against exact solutions, conservation laws and the paper's plotted points."""

import tracemalloc
from math import factorial

import numpy as np
import pytest
from mpi4py import MPI
from scipy.integrate import simpson

import parkdv
from parkdv.dm.kernels import loops
from parkdv.dm.team import Team
from parkdv.postprocess.published import points
from parkdv.theory import sech2
from parkdv.ts.methods import METHODS


def test_phi_functions_equal_their_integrals():
    Team(MPI.COMM_SELF)
    z = np.outer([0, 1e-9, 0.3, 0.999, 1.001, 7, 40], [1j, -1, (-1 + 1j) / np.sqrt(2), 0.1])
    out = np.empty((4, *z.shape), complex)
    loops.phi_functions(z, 1.0, 0, out)
    s, weights = np.polynomial.legendre.leggauss(80)
    s = (s + 1) / 2
    assert np.allclose(out[0], np.exp(z), 1e-15, 0)
    for k in (1, 2, 3):
        integral = np.exp(z[..., None] * (1 - s)) @ (weights / 2 * s ** (k - 1)) / factorial(k - 1)
        assert np.allclose(out[k], integral, 1e-12, 0)


@pytest.mark.parametrize(
    ("name", "order"),
    [("ifrk4", 4), ("etdrk4", 4), ("etdrk5", 5), ("etdrk4s", 4), ("etdrk5s", 5)],
)
def test_fitted_order_on_the_exact_soliton(solve, name, order):
    assert METHODS[name].order == order
    steps, errors = 1 / np.array([800, 1100, 1600]) * (2 if order == 5 else 1), []
    for step in steps:
        run = solve(
            "bkdv", eps=0, ts_type=name, ts_dt=step, ts_max_time=1, dm_size=384, dm_bounds=(-20, 25)
        )
        field = run.at(1)
        errors.append(np.abs(field.values - 2 * sech2(field.x - 4)).max())
    assert np.polyfit(np.log(steps), np.log(errors), 1)[0] == pytest.approx(order, abs=0.3)


def collision(x, t):
    """Hirota's two solitons, of wavenumbers 2 and 1, which meet at t = 0."""
    numerator = 3 + 4 * np.cosh(2 * x - 8 * t) + np.cosh(4 * x - 64 * t)
    return 12 * numerator / (3 * np.cosh(x - 28 * t) + np.cosh(3 * x - 36 * t)) ** 2


@pytest.mark.parametrize(("plain", "gain"), [("etdrk4", 10), ("etdrk5", 4)])
def test_the_slope_cuts_the_error_of_a_collision_at_equal_cost(plain, gain):
    options = {"initial": lambda x: collision(x, -0.25), "dm_bounds": (-20, 20), "dm_size": 1024}
    options |= {"eps": 0, "ts_dt": 2.5e-4, "ts_max_time": 0.5, "ts_frame": "moving"}
    errors, costs = [], []
    for name in plain, f"{plain}s":
        with parkdv.Simulation("bkdv", ts_type=name, **options) as simulation:
            simulation.advance()
            field = simulation.field()
        errors.append(np.abs(field.values - collision(field.x, 0.25)).max())
        costs.append(simulation.state.clock.evaluations)
    assert errors[1] < errors[0] / gain and costs[1] < 1.001 * costs[0]


def test_ifrk4_is_the_papers_scheme(solve):
    size, length, eps, h = 256, 60.0, 0.1, 0.01
    kappa = 2 * np.pi * np.fft.rfftfreq(size, length / size)
    odd = np.where(np.arange(size // 2 + 1) == size // 2, 0, kappa)
    half = np.exp(h / 2 * (1j * odd**3 - eps * kappa**2))

    def slope(u):
        return -3j * odd * np.fft.rfft(np.fft.irfft(u) ** 2)

    u = np.fft.rfft(2 * sech2(np.arange(size) * length / size - 30))
    for _ in range(20):
        a = slope(u)
        b = slope(half * (u + h / 2 * a))
        c = slope(half * u + h / 2 * b)
        d = slope(half * (half * u + h * c))
        u = half * (half * (u + h / 6 * a) + h / 3 * (b + c)) + h / 6 * d
    run = solve(
        "bkdv", ts_type="ifrk4", ts_dt=h, ts_max_time=0.2, dm_size=size, dm_bounds=(-30, 30)
    )
    assert np.abs(run.at(0.2).values - np.fft.irfft(u)).max() < 1e-13


@pytest.mark.parametrize("name", METHODS)
def test_mass_is_conserved_and_energy_is_lost_to_viscosity_alone(solve, name):
    grid = {"dm_size": 1024, "dm_bounds": (-130, 30)}
    run = solve(
        "bkdv", ts_type=name, ts_dt=0.0005, ts_max_time=0.2, output_interval=0.01,
        history_interval=0.01, **grid,
    )  # fmt: skip
    assert np.abs(run.history["mass"] - 4).max() < 1e-14
    kappa = 2 * np.pi * np.fft.rfftfreq(1024, 160 / 1024)
    slopes = [np.fft.irfft(1j * kappa * np.fft.rfft(run.at(time).values)) for time in run.times]
    lost = 0.1 * simpson([np.sum(slope**2) * 160 / 1024 for slope in slopes], dx=0.01)
    assert run.history["energy"][0] == pytest.approx(8 / 3, 1e-14)
    assert run.history["energy"][-1] == pytest.approx(8 / 3 - lost, abs=1e-8)


def test_eta_matches_the_papers_plotted_points(solve):
    x, eta = points("fig1_eta_t10")
    run = solve("bkdv", ts_dt=0.001, ts_max_time=10, dm_size=4096, dm_bounds=(-450, 62))
    assert np.abs(run.at(10)(x) - eta).max() < 1e-8
    assert run.history["amplitude"][-1] == pytest.approx(0.98145623, abs=1e-8)
    assert run.history["position"][-1] == pytest.approx(28.098559, abs=1e-6)
    assert run.warnings == []


def test_j_matches_the_papers_plotted_points(solve):
    run = solve("j", ts_dt=0.001, ts_max_time=2, output_times=[0.5], dm_tol=1e-9)
    for time in (0.5, 2):
        theta, j = points(f"fig3_J_t{time}")
        assert np.abs(run.at(time)(theta) - j).max() < 1e-7


def test_dealiasing_keeps_energy_on_a_grid_where_aliasing_does_not(solve):
    drifts = {}
    for dealias in (True, False):
        run = solve(
            "bkdv", eps=0, ts_dt=0.001, ts_max_time=0.5, dm_size=64, dm_bounds=(-15, 15),
            dm_dealias=dealias,
        )  # fmt: skip
        drifts[dealias] = np.ptp(run.history["energy"])
        high = np.abs(np.fft.rfft(run.at(0.5).values))[22:].max()
        assert (high < 1e-13) == dealias
    assert drifts[True] < 1e-8 and drifts[False] > 1e-5


@pytest.mark.parametrize(("name", "given"), [("bkdv", {"ts_dt": 1e-3}), ("j", {"order": 2})])
def test_a_step_allocates_no_array(name, given):
    with parkdv.Simulation(name, dm_size=2**16, dm_bounds=(-6000, 100), **given) as simulation:
        stepper = simulation.steps.stepper
        for traced in (False, False, True):
            if traced:
                tracemalloc.start()
            stepper.attempt(0.0, 1e-3, 1e-3, checked=True)
            stepper.accept()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < 4000  # a field takes 524288 bytes
