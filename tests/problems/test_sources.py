"""Sources and forcing, in every form, and what chooses the grid and the step for them."""

import numpy as np
import pytest
from support import busy
from support.background import assert_same_run, state_of
from support.exact import sech2
from support.launch import parkdv as command

import parkdv
from parkdv import InputError, simulate
from parkdv.dm.kernels.pointwise import OPERATIONS
from parkdv.options.expression import OPERATIONS as IN_NUMPY

STILL = {"nonlinearity": 0, "dispersion": 0, "eps": 1, "dm_bounds": (0, 2 * np.pi)}
A, B = "(0.5 + 0.2sin(eta + x - t))", "(1.2 + eta cos(x)/4)"
FORMULAS = [
    f"{A} {name} {B}" if name in "+-*/^" else f"{name}({', '.join([A, B][: IN_NUMPY[name][0]])})"
    for name in OPERATIONS
    if name != "negate"
]
FORMULAS += [f"-{A}^3", "abs(eta - 2) + sign(eta - 2) + heaviside(eta - 2)", f"min({B}, {A})"]
FORMULAS += ["eta/9 + sin(" * 14 + "x + t" + ")" * 14]  # deeper than the registers


@pytest.mark.parametrize("size", [128, 500], ids=["direct", "four-step"])
def test_the_compiled_passes_compute_what_numpy_does(size):
    """With no other term, each point obeys its own equation η_t = R."""
    step = 0.05
    for formula in FORMULAS:
        fixed = {"ts_type": "ifrk4", "ts_dt": step, "ts_max_time": step, "dm_size": size}
        field = simulate("bkdv", initial="0.3cos(x)", source=formula, **STILL, **fixed).at(step)
        rate = parkdv.options.expression.Expression(formula, ("eta", "x", "t"))
        eta, slopes = 0.3 * np.cos(field.x), [0]
        for node in np.array([0, 0.5, 0.5, 1]) * step:
            slopes.append(rate(eta + node * slopes[-1], field.x, node))
        true = eta + step / 6 * np.dot([1, 2, 2, 1], slopes[1:])
        assert np.abs(field.values - true).max() < 1e-13, formula


@pytest.mark.parametrize(
    "options",
    [
        {"source": lambda eta: -np.abs(eta) * eta},
        {"source": lambda t, eta: -np.abs(eta) * eta},
        {"source": lambda u, x, time: -np.abs(u) * u},
        {"source": "-|η|η"},
    ],
)
def test_drag_is_the_same_in_every_form(options):
    named = simulate("bkdv", perturbation="chezy", ts_max_time=0.3).at(0.3)
    field = simulate("bkdv", ts_max_time=0.3, **options).at(0.3)
    assert np.abs(field(named.x, outside=0) - named.values).max() < 1e-7
    assert named.values.max() < 1.95


@pytest.mark.parametrize(("centre", "width", "size"), [(0, 1, 1), (700, 2, 1e-9), (-3e4, 90, 40)])
def test_still_water_finds_a_box_for_its_forcing(centre, width, size):
    """The linear response to a Gaussian is known in Fourier space."""
    end, forcing = width**3 / 2, f"{size} exp(-((x - ({centre}))/{width})^2)"
    run = simulate("bkdv", initial="0", forcing=forcing, nonlinearity=0, eps=0, ts_max_time=end)
    x, k = np.linspace(-30, 10, 41) * width, (np.arange(20_000) + 0.5) * 12 / width / 20_000
    spectrum = np.exp(-((k * width) ** 2) / 4) * np.expm1(1j * k**3 * end) / (1j * k**3)
    true = size * width / np.sqrt(np.pi) * (np.exp(1j * np.outer(x, k)) @ spectrum).real * 2 * k[0]
    assert np.abs(run.at(end)(centre + x, outside=0) - true).max() < 1e-6 * np.abs(true).max()
    assert run.warnings == []


def test_a_brief_late_push_on_still_water_is_not_stepped_over():
    forcing = "exp(-x^2) exp(-((t - 3)/0.01)^2)"
    run = simulate("bkdv", initial="0", forcing=forcing, eps=0, ts_max_time=3.5)
    assert run.history["mass"][-1] == pytest.approx(0.01 * np.pi, rel=1e-6)


def test_the_history_of_a_forced_trough_is_not_noise():
    history = simulate("bkdv", initial="0", forcing="-sech(x/9)^2", ts_max_time=0.1).history
    assert history["amplitude"] == pytest.approx(-history["time"], abs=1e-3)
    assert np.abs(history["position"][1:]).max() < 0.1


def test_a_moving_obstacle_equals_a_current_past_one_at_rest():
    options = {"initial": "0", "eps": 0, "ts_max_time": 2}
    moving = simulate("bkdv", forcing="-tanh(x + 9t) sech(x + 9t)^2", **options).at(2)
    at_rest = simulate("bkdv", forcing="-tanh(x) sech(x)^2", speed=9, **options).at(2)
    assert np.abs(moving(at_rest.x - 18, outside=0) - at_rest.values).max() < 1e-7


def test_a_soliton_meets_a_patch_of_damping_far_ahead():
    run = simulate("bkdv", source="-eta exp(-(x - 60)^2)", eps=0.04, ts_max_time=17)
    # At the speed 4 it spends √π/4 in the patch, and its energy falls at the rate 2ε there.
    assert np.log(run.history["energy"][-1] * 3 / 8) == pytest.approx(-0.02 * np.pi**0.5, rel=0.03)


@pytest.mark.parametrize(
    "options",
    [{"cubic": 3}, {"cubic": -1, "speed": "-2 + sin(t)"}, {"source": "-eta^3", "eps": 0.005}],
    ids=str,
)
def test_the_window_serves_a_term_rightly(options):
    options = {"eps": 0.01, "ts_max_time": 12} | options
    on, off = (simulate("bkdv", ts_window=way, **options) for way in ("on", "off"))
    assert state_of(on)["long_steps"] > 2
    assert np.abs(on.at(12)(off.at(12).x, outside=0) - off.at(12).values).max() < 3e-6
    assert np.abs(on.history["position"] - off.history["position"]).max() < 3e-6


@pytest.mark.parametrize(
    "options",
    [
        {"cubic": 4, "speed": 3},
        {"source": "-eta^3 cos(9t)", "forcing": "sin(5t)", "eps": 0.3},
        {"nonlinearity": "6 - 30t", "dispersion": "1 + t"},
    ],
    ids=str,
)
def test_blocks_serve_a_term_rightly(options):
    options = busy.options(busy.random_waves, ts_dt=0.002, ts_max_time=0.2, **options)
    blocks, whole = (simulate("bkdv", dm_type=way, **options) for way in ("blocks", "global"))
    assert state_of(blocks)["block_steps"] == 100
    assert np.abs(blocks.at(0.2).values - whole.at(0.2).values).max() < 1e-9


@pytest.mark.parametrize(
    "options",
    [
        {"initial": "0", "forcing": "sech(x)^2 cos(t)", "speed": 1},
        {"initial": "(1 - tanh(x))/2", "perturbation": "chezy", "speed": "cos(t)"},
        {"nonlinearity": lambda t: 6 - 20 * t, "dispersion": ([0, 1], [1, 0.5]), "cubic": 1},
        {"perturbation": "rotation", "dm_bounds": (-30, 30)},
    ],
    ids=["forced", "bore", "shoaling", "rotation"],
)
def test_a_resume_is_exact(solve, options):
    options = options | {"ts_max_time": 0.4, "ts_rtol": 1e-6}
    whole, broken = solve(**options), solve(ts_max_steps=7, **options)
    assert not broken.finished
    assert_same_run(parkdv.resume(broken.path).path, whole.path)


def test_a_python_source_must_be_given_again(solve):
    def drag(eta, x):
        return -eta * eta * sech2(x / 5)

    whole, broken = (solve(source=drag, ts_max_time=0.2, ts_max_steps=n) for n in (None, 3))
    assert "Give it again" in command("resume", broken.path, status=2).stderr
    with pytest.raises(InputError, match="cannot change"):
        parkdv.resume(broken.path, source=lambda eta, x: 1.001 * drag(eta, x))
    assert_same_run(parkdv.resume(broken.path, source=drag).path, whole.path)


def _fails_late(eta, t):
    return -eta * {True: 1}[t < 0.1 or (t > 0.10001 and eta.max() == 0) or eta.size < 64]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"source": "__import__('os').getcwd()"}, "source"),
        ({"source": "u^2"}, "not a known name"),
        ({"forcing": "eta"}, "not a known name"),
        ({"forcing": "i x"}, "complex"),
        ({"source": "sqrt(eta)"}, "not finite"),
        ({"source": lambda eta: eta[:3]}, "one real number for each"),
        ({"source": _fails_late}, "KeyError"),
        ({"forcing": lambda t, y: t}, "by those names"),
        ({"forcing": "cos(x)"}, "dm_bounds"),
        ({"initial": "0"}, "zero"),
        ({"perturbation": "chezy^2"}, "can only be added"),
        ({"perturbation": "rotation"}, "box is part of the problem"),
        ({"forcing": "sech(x)", "dm_type": "blocks"}, "cannot work here"),
        ({"forcing": "sech(x)", "ts_window": "on"}, "cannot work here"),
    ],
    ids=lambda value: value if isinstance(value, str) else None,
)
def test_what_cannot_work_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        simulate("bkdv", ts_max_time=0.5, **options)
