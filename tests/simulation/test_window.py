"""Long steps with a window, against whole steps, closed forms and exact solutions."""

import signal

import numpy as np
import pytest
from support.background import assert_same_run, running, state_of, words_of
from support.launch import parkdv as command

import parkdv
from parkdv import theory

KINDS = {
    "a decaying soliton": ("bkdv", {"eps": 0.01, "ts_max_time": 20}),
    "no damping": ("bkdv", {"eps": 0, "initial": "2.02*sech(x)^2", "ts_max_time": 5}),
    "an undamped tail": ("bkdv", {"eps": 0.01, "perturbation": "linear", "ts_max_time": 8}),
    "a fourth derivative": ("bkdv", {"eps": 0.01, "perturbation": "-k^4", "ts_max_time": 20}),
    "a fifth": ("bkdv", {"eps": 0.001, "perturbation": "fifth-order", "ts_max_time": 5}),
    "growth": ("bkdv", {"eps": 0.01, "perturbation": "k^2-k^4/4", "ts_max_time": 10}),
    "damping in time": ("bkdv", {"eps": 0.005, "damping": "1 + sin(t)", "ts_max_time": 6}),
    "a depression": ("bkdv", {"eps": 0.01, "nonlinearity": -1.5, "ts_max_time": 10}),
    "a wave to the left": ("bkdv", {"eps": 0.01, "dispersion": -2, "ts_max_time": 5}),
    "a collision": (
        "bkdv",
        {"eps": 0.01, "wavenumber": (1, 0.6), "position": (0, 20), "ts_max_time": 12},
    ),
    "a given box": ("bkdv", {"eps": 0.01, "dm_bounds": (-900, 100), "ts_max_time": 8}),
    "the laboratory": ("bkdv", {"eps": 0.01, "ts_frame": "lab", "ts_max_time": 5}),
    "the 2/3 rule": ("bkdv", {"eps": 0.01, "dm_dealias": True, "ts_max_time": 5}),
    "another method": ("bkdv", {"eps": 0.01, "ts_type": "etdrk5", "ts_max_time": 5}),
    "J": ("j", {"ts_max_time": 10}),
    "J and K": ("j", {"order": 2, "ts_max_time": 2}),
}
LONG_TAIL = {"eps": 0.01, "ts_max_time": 30, "output_interval": 10, "ts_window": "on"}


@pytest.mark.parametrize("kind", KINDS)
def test_the_window_agrees_with_whole_steps(kind):
    problem, options = KINDS[kind]
    options = options | {"output_times": 0.37 * options["ts_max_time"]}
    on, off = (parkdv.simulate(problem, ts_window=word, **options) for word in ("on", "off"))
    state = state_of(on)
    assert state["long_steps"] > 10 and state["short_steps"] > state["step"]
    assert state_of(off)["long_steps"] == 0
    assert on.warnings == off.warnings == []
    assert np.array_equal(on.times, off.times)
    # Each run is some tens of tolerances from the truth after all its steps.
    for time in off.times:
        for name in off.fields:
            true = off.at(time, name)
            difference = on.at(time, name)(true.x, outside=0.0) - true.values
            assert np.abs(difference).max() <= 3e-6 * np.abs(true.values).max()
    for name, column in off.history.items():
        scale = 1.0 if "position" in name else max(np.abs(column).max(), 0.3)
        assert np.abs(on.history[name] - column).max() < 3e-6 * scale, name


def test_a_long_tail_matches_the_closed_forms():
    eps, end = 0.001, 1000.0
    run = parkdv.simulate("bkdv", eps=eps, ts_max_time=end)
    history, state = run.history, state_of(run)
    assert state["short_steps"] > 10 * state["step"], "the window must turn itself on"
    times = history["time"][10:]
    amplitude = theory.amplitude_m2(times, eps) + eps**2 * theory.second_order_amplitude(
        eps * times
    )
    assert np.abs(history["amplitude"][10:] - amplitude).max() < 3e-8
    assert np.abs(history["position"][10:] - theory.position_slow(times, eps)).max() < 1e-5
    assert np.abs(history["mass"] - 4).max() < 1e-12
    # The closed form has an error of its own at the tail's front, which the shelf moves.
    x = np.concatenate([np.linspace(-6000, -1000, 300), np.linspace(300, 2700, 100)])
    assert np.abs(run.at(end)(x) - theory.composite_eta(x, end, eps)).max() < 1e-6


def test_a_long_lived_soliton_does_not_gather_the_errors_of_long_steps():
    eps, time = 1e-4, 800.0
    with parkdv.Simulation("bkdv", eps=eps, ts_max_time=1 / eps) as simulation:
        simulation.advance(time)
        height, position = (simulation.history[name][-1] for name in ("amplitude", "position"))
    true = theory.amplitude_m2(time, eps) + eps**2 * theory.second_order_amplitude(eps * time)
    assert abs(height - true) < 5e-9 and abs(position - theory.position_slow(time, eps)) < 3e-6


def test_j_is_exact_over_its_whole_tail():
    run = parkdv.simulate("j", ts_max_time=30, ts_rtol=1e-9)
    assert state_of(run)["long_steps"] > 20
    field = run.at(30)
    assert np.abs(field.values[::7] - theory.exact_j(field.x[::7], 30.0)).max() < 3e-9


@pytest.mark.parametrize(
    "options",
    [
        {"eps": 0.1, "ts_max_time": 20},
        {"eps": 0.003, "ts_max_time": 40, "ts_type": "etdrk5"},
        {"eps": 0.003, "ts_max_time": 20, "ts_dt": 0.02},
        {"eps": 0, "initial": "-2*exp(-x^2/4)", "ts_max_time": 5},
    ],
    ids=["a short tail", "a named method", "a fixed step", "no quiet part"],
)
def test_it_stays_off_where_it_has_nothing_to_offer(options):
    assert state_of(parkdv.simulate("bkdv", **options))["long_steps"] == 0


def test_it_turns_off_when_the_tail_comes_round_the_box():
    options = {"eps": 0.01, "perturbation": "linear", "dm_bounds": (-1500, 200), "ts_max_time": 80}
    with parkdv.Simulation("bkdv", **options) as simulation:
        window = simulation.state.window
        simulation.advance(10)
        assert window.long_steps > 5
        simulation.advance(40)
        taken = window.long_steps
        simulation.advance()
        assert window.long_steps == taken
        assert "wrap" in simulation.state.guards.warnings
        field = simulation.field()
    true = parkdv.simulate("bkdv", ts_window="off", **options).at(80)
    assert np.abs(field(true.x) - true.values).max() < 1e-5


def test_the_history_does_not_change_the_steps():
    options = LONG_TAIL | {"ts_max_time": 10}
    few, many = (parkdv.simulate("bkdv", history_interval=each, **options) for each in (5, 0.02))
    assert np.array_equal(few.at(10).values, many.at(10).values)
    assert len(many.history["time"]) == 501


def test_the_error_bar_sees_the_long_steps():
    options = LONG_TAIL | {"ts_max_time": 10}
    run = parkdv.simulate("bkdv", ts_rtol=1e-5, ts_convergence_estimate=True, **options)
    true = parkdv.simulate("bkdv", **options | {"ts_window": "off", "ts_rtol": 1e-8}).at(10)
    error = np.abs(run.at(10)(true.x, outside=0.0) - true.values).max()
    assert 1 / 3 < run.convergence["field"] / error < 3


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"ts_dt": 0.01}, "fixes them"),
        ({"perturbation": "landau"}, "not local"),
        ({"dm_absorb": 40}, "takes away the long tail"),
        ({"initial": "cos(x)", "dm_bounds": (0, 2 * np.pi)}, "periodic data"),
    ],
)
def test_asking_for_it_where_it_cannot_work_is_refused(tmp_path, options, reason):
    with pytest.raises(parkdv.InputError, match=reason):
        parkdv.solve("bkdv", o=tmp_path / "run", ts_window="on", **options)
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(("problem", "options"), [("bkdv", LONG_TAIL), KINDS["J and K"]])
def test_a_run_in_pieces_is_bit_identical(tmp_path, problem, options):
    options = options | {"ts_window": "on"}
    whole = parkdv.solve(problem, o=tmp_path / "whole", **options)
    run = parkdv.solve(problem, o=tmp_path / "pieces", ts_max_steps=1, **options)
    while not run.finished:
        run = parkdv.resume(run, ts_max_steps=17)
    assert_same_run(run.path, whole.path)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    words = ["bkdv", *words_of({"eps": 0.001, "ts_max_time": 300, "ts_window": "on"})]
    path = tmp_path_factory.mktemp("whole")
    command(*words, "-o", path)
    return words, path


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM])
def test_a_run_stopped_within_a_long_step_resumes_bit_for_bit(unbroken, tmp_path, number):
    words, whole = unbroken
    steps = state_of(parkdv.open_run(whole))["step"]
    with running(*words, "-checkpoint_every", 0.05, "-o", tmp_path / "stopped") as job:
        # Near the end each line of the monitor is followed at once by another long step.
        job.wait_for_step(steps - 20)
        job.send(number, 0)
        job.ends_with(-number if number == signal.SIGKILL else 75)
    stopped = parkdv.open_run(tmp_path / "stopped")
    assert not stopped.finished and state_of(stopped)["window_size"]
    command("resume", tmp_path / "stopped")
    assert_same_run(tmp_path / "stopped", whole)


def test_a_dry_run_knows_of_the_window(capsys):
    options = {"eps": 0.001, "ts_max_time": 1000, "dry_run": True}
    parkdv.simulate("bkdv", **options)
    assert "most in a window" in capsys.readouterr().out
    parkdv.simulate("bkdv", ts_window="off", **options)
    assert "window" not in capsys.readouterr().out
