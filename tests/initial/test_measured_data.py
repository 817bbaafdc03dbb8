"""Data with noise, rounding and ragged ends: a pulse stays a pulse, and a wave train periodic."""

import tracemalloc

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter
from support.initial import error, refusal, start, swell

from parkdv import simulate

NOISES = ("white", "red", "smooth", "pink", "rounding")
X = np.linspace(-15, 15, 400, endpoint=False)
TURN = 2 * np.pi / 30


def sech2(x):
    return np.cosh(np.minimum(np.abs(x), 300)) ** -2


def measured(eta, level, kind="white", seed=0):
    """With noise of about that standard deviation."""
    if kind == "rounding":
        return np.round(eta / (3 * level)) * 3 * level
    noise = np.random.default_rng(seed).normal(size=len(eta) + 200)
    if kind == "red":
        noise = lfilter([1], [1, -0.9], noise)
    if kind == "smooth":
        noise = gaussian_filter1d(noise, 3)
    if kind == "pink":
        noise = np.fft.irfft(np.fft.rfft(noise) / np.sqrt(np.arange(len(noise) // 2 + 1) + 1))
    return eta + level * noise[100:-100] / noise.std()


def says(data, words):
    return any(words in note for note in data.notes)


PULSES = {
    "soliton": sech2,
    "near an end": lambda x: sech2(x + 11),
    "two": lambda x: sech2(x + 7) + 0.6 * sech2(0.8 * (x - 6)),
    "N-wave": lambda x: -2.3 * x * np.exp(-(x**2)),
    "packet": lambda x: np.exp(-(x**2) / 9) * np.cos(3 * x),
    "trough": lambda x: (np.tanh(x - 5) - np.tanh(x + 5)) / 2,
}
PERIODIC = {
    "one period": lambda x: np.sin(TURN * x),
    "seven periods": lambda x: np.sin(7 * TURN * x),
    "raised cosine": lambda x: (1 + np.cos(TURN * x)) / 2,
    "cnoidal": lambda x: sum(sech2(0.7 * (x - 10 * j)) for j in range(-3, 4)),
    "low background": lambda x: 0.05 + sech2(x),
    "high background": lambda x: sech2(x) - 3,
    "pulse on a swell": lambda x: sech2(x) + 0.2 * np.sin(8 * TURN * x),
}


@pytest.mark.parametrize("name", PULSES)
def test_noisy_pulse_is_a_pulse_and_loses_only_noise(name):
    wave = PULSES[name]
    for seed, kind in enumerate(NOISES):
        for level in 1e-5, 1e-3, 1e-2:
            data = start((X, measured(wave(X), level, kind, seed)))
            assert data.localized and says(data, "taken as a pulse")
            assert error(data, wave) < 5 * level + 0.3 * abs(wave(X[0]))
            assert np.abs(data.values(np.array(data.bounds))).max() < 1e-13
            # The table has waves up to k = 42, which would be too costly to follow.
            assert np.pi / data.spacing < 30


@pytest.mark.parametrize("name", PERIODIC)
def test_noisy_wave_train_or_background_stays_periodic_and_as_it_is(name):
    for seed, kind in enumerate(NOISES):
        for level in 1e-5, 1e-3:
            eta = measured(PERIODIC[name](X), level, kind, seed)
            data = start((X, eta))
            assert not data.localized and data.bounds == (-15, 15)
            assert np.abs(data.values(X) - eta).max() < (5 * level if data.notes else 1e-13)


def test_heavy_noise_hides_neither_kind():
    for seed in range(10):
        assert start((X, measured(sech2(X), 0.1, seed=seed))).localized
        assert not start((X, measured(np.sin(3 * TURN * X), 0.1, seed=seed))).localized


def test_the_choice_changes_only_where_it_is_said_to_be_close():
    found = [start((X, measured(level + sech2(X), 1e-3))) for level in np.geomspace(1e-4, 1, 25)]
    verdicts = "".join("?" if says(each, "close") else "wp"[each.localized] for each in found)
    assert verdicts.strip("?") == verdicts and set(verdicts.lstrip("p").rstrip("w")) == {"?"}


def test_small_offset_is_subtracted_and_reported():
    data = start((X, measured(0.004 + sech2(X), 3e-4)))
    assert data.localized and says(data, "is subtracted") and error(data, sech2) < 1e-3


def test_real_short_waves_and_narrow_features_are_not_taken_for_noise():
    for feature in np.exp(-((X - 6) ** 2)) * np.cos(12 * X), sech2(5 * (X - 1)):
        data = start((X, measured(sech2(X) + 0.02 * feature, 1e-4)))
        assert np.abs(data.values(X) - sech2(X) - 0.02 * feature).max() < 5e-4


def test_user_can_say_which_it_is():
    noisy, raised = (X, measured(sech2(X), 1e-3)), (X, 1 + sech2(X))
    data = start(noisy, initial_type="periodic")
    assert not data.localized and not data.notes
    data = start(raised, initial_type="pulse")
    assert data.localized and error(data, sech2) < 1e-8 and says(data, "1, is subtracted")
    assert "no pulse" in refusal((X, 1 + 0 * X), initial_type="pulse")
    assert says(start("sech(x)^2", dm_bounds="-4,4"), "the choice was close")
    for source, bounds, kind in ("sech(x)^2", "-4,4", "pulse"), ("soliton", "-30,30", "periodic"):
        data = start(source, dm_bounds=bounds, initial_type=kind)
        assert data.localized == (kind == "pulse") and not says(data, "close")
    assert "needs the period" in refusal("cos(x)", initial_type="periodic")
    assert "is for a table" in refusal("sech(x)", initial_cutoff=3)


def test_cutoff_can_be_given():
    eta = sech2(X) + 0.1 * np.exp(-(X**2) / 9) * np.cos(35 * X)
    assert error(start((X, eta), initial_cutoff=15), sech2) < 1e-8
    assert "even the longest wave" in refusal((X, eta), initial_cutoff=1e-9)
    noisy = measured(sech2(X), 1e-2)
    assert np.abs(start((X, noisy), initial_cutoff=100).values(X) - noisy).max() < 1e-13
    data = start((X, np.sin(TURN * X) + np.sin(9 * TURN * X)), initial_cutoff=1)
    assert error(data, lambda x: np.sin(TURN * x)) < 1e-13


@pytest.mark.parametrize("box", [(-45, 45), (-15, 15), (-10, 100)])
def test_any_box_holds_a_noisy_pulse_once_and_its_ends_meet(box):
    data = start((X, measured(sech2(X), 3e-3)), dm_bounds=box)
    assert data.localized and error(data, sech2) < 1e-2
    assert np.ptp(data.values(np.array(box, float))) < 1e-13
    assert "cuts off" in refusal((X, measured(sech2(X), 3e-3)), dm_bounds=(-1, 50))


def test_a_wider_box_never_tiles_a_pulse_in_silence():
    on_the_seam = sech2(X - 15) + sech2(X + 15)
    for eta in 1 + sech2(X), on_the_seam, measured(0.2 + sech2(X), 0.01), sech2(X / 9):
        assert says(start((X, eta), dm_bounds="-45,45"), "3 copies")
        assert not says(start((X, eta), dm_bounds="-45,45", initial_type="periodic"), "copies")
    assert not start((X, np.sin(TURN * X)), dm_bounds="-45,45").notes


def test_noisy_period_with_both_its_ends_keeps_its_length():
    x = np.linspace(0, 2 * np.pi, 101)
    for seed in range(10):
        assert start((x, measured(swell(x), 0.01, seed=seed))).bounds == (0, 2 * np.pi)


def test_huge_noisy_pulse_is_tapered_in_slices(tmp_path):
    x = np.linspace(-100, 100, 2**21)
    np.save(tmp_path / "wave.npy", [x, measured(sech2(x), 1e-3)])
    tracemalloc.start()
    data = start(tmp_path / "wave.npy")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert data.localized and says(data, "tapered") and peak < x.nbytes / 2
    assert error(data, sech2) < 6e-3 and np.abs(data.values(x[[0, -1]])).max() < 1e-13


def test_measured_internal_wave_ends_where_the_exact_one_does(solve):
    x = np.arange(-5000, 5000, 25.0)
    eta = measured(-15 * sech2(x / 600), 0.005)
    equation = {"nonlinearity": -0.02, "dispersion": 3000, "eps": 1, "ts_max_time": 2e5}
    run = solve(initial=(x, eta), quiet=True, **equation)
    # From the exact pulse. Taken as periodic, the table gave 16539.
    assert run.history["position"][-1] == pytest.approx(14853, abs=5)
    assert len(run.warnings) == 1 and "taken as a pulse" in run.warnings[0]


@pytest.mark.parametrize("kind", ["white", "red", "rounding"])
def test_noise_moves_the_soliton_as_perturbation_theory_says(solve, kind):
    eta = measured(2 * sech2(X), 2e-3, kind)
    run = solve(initial=(X, eta), eps=0, ts_max_time=5, quiet=True)
    # The bound state is sech(x)/√2, so κ² grows by ½∫δη sech²x dx, and the height is 2κ².
    growth = np.sum((eta - 2 * sech2(X)) * sech2(X)) * (X[1] - X[0])
    assert run.history["amplitude"][-1] == pytest.approx(2 + growth, abs=1e-4)
    # By now the soliton has left the noise behind, which has also shifted it by its own order.
    assert run.history["position"][-1] == pytest.approx(20 + 10 * growth, abs=1e-2)


@pytest.mark.parametrize("level", [1e-5, 1e-3, 1e-2])
@pytest.mark.parametrize("kind", NOISES)
def test_a_noisy_pulse_is_resolved_and_is_not_told_otherwise(kind, level):
    eta = measured(2 * sech2(X), level, kind)
    (note,) = simulate("bkdv", initial=(X, eta), ts_max_time=0.3, history_interval=1).warnings
    assert "taken as a pulse" in note


def test_ends_that_nearly_meet_give_a_warning_and_the_right_wave(solve):
    wave = "0.375sech(sqrt(0.75)(x-16.5)/2)^2+0.2sech(sqrt(0.4)(x-32.5)/2)^2"
    run = solve(initial=wave, dm_bounds="0,50", eps=0, ts_max_time=200, quiet=True)
    assert "joined smoothly" in run.warnings[0] and len(run.at(200).x) <= 512
    assert run.history["amplitude"][-1] == pytest.approx(0.3752, abs=5e-5)
    assert run.history["position"][-1] % 50 == pytest.approx(25.15, abs=0.01)


@pytest.mark.parametrize("wave", [np.sin, np.cos, swell])
@pytest.mark.parametrize("period", [6.28, 6.2832])
def test_period_typed_to_few_digits_needs_no_fine_grid(wave, period):
    x = np.linspace(0, period, 512, endpoint=False)
    for data in start(wave, dm_bounds=(0, period)), start((x, wave(x))):
        assert says(data, "joined smoothly") and period / data.spacing < 64
        assert error(data, wave) < 2 * abs(period - 2 * np.pi)
