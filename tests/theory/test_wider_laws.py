"""The leading laws for drag, sources, Gardner's solitons, varying coefficients and rotation."""

import json

import numpy as np
import pytest

from parkdv import InputError, simulate
from parkdv.postprocess import decay, late, predictions
from parkdv.theory import AdiabaticSoliton, RangeWarning, SlowSoliton
from parkdv.theory.gardner import Medium

T = np.linspace(0, 30, 7)


def test_drag_has_its_closed_form():
    for options in {"perturbation": "chezy"}, {"source": "-eta^2"}:
        law = SlowSoliton({"eps": 0.01} | options)
        assert law.amplitude(T) == pytest.approx(2 / (1 + 0.32 * T / 15), rel=1e-8)


def test_the_height_goes_as_the_cube_root_of_the_coefficients():
    law = SlowSoliton({"eps": 0, "nonlinearity": "6 + t/20", "dispersion": "1 - t/100"})
    assert law.amplitude(T) == pytest.approx(2 * ((1 + T / 120) / (1 - T / 100)) ** (1 / 3))


def test_rotation_ends_the_wave_in_a_finite_time():
    law, gamma = SlowSoliton({"eps": 0.01, "perturbation": "rotation"}), 1 - 0.01 * T
    assert law.amplitude(T) == pytest.approx(2 * gamma**2)
    assert law.position(T) == pytest.approx(400 / 3 * (1 - gamma**3))
    assert law.ending(200) == (pytest.approx(100, abs=0.02), "the wave is extinct")
    with pytest.warns(RangeWarning, match="more slowly"):
        assert np.isnan(law.amplitude([95, 150])).tolist() == [False, True]


@pytest.mark.parametrize("symbol", ["burgers", "landau", "keulegan + linear"])
def test_it_is_the_adiabatic_law_for_a_linear_symbol(symbol):
    options = {"eps": 0.01, "perturbation": symbol, "nonlinearity": -2, "speed": "sin(t)"}
    slow, known = SlowSoliton(options), AdiabaticSoliton.from_options(options)
    assert slow.amplitude(T) == pytest.approx(known.amplitude(T), rel=1e-7)
    assert slow.position(T) == pytest.approx(known.position(T), rel=1e-7)


@pytest.mark.parametrize(("a3", "height"), [(4, 1), (1e-3, 2), (-2, 2.9999), (6, -2.3)])
def test_gardners_integrals_agree_with_quadrature(a3, height):
    wave, (x, spacing) = Medium(6, a3, 1).of_height(height), np.linspace(-60, 60, 24001, retstep=1)
    eta, kappa = wave(x), np.array([0.01, 0.7, 3])
    assert (wave.mass, wave.energy) == pytest.approx([eta.sum() * spacing, eta @ eta * spacing / 2])
    assert wave.transform(kappa) == pytest.approx(np.cos(np.outer(kappa, x)) @ eta * spacing)


SLOW = {
    "drag": lambda eps: {"eps": eps, "perturbation": "chezy"},
    "a source": lambda eps: {"eps": eps, "source": "eta - sinh(eta)"},
    "Gardner": lambda eps: {"eps": eps, "cubic": 3, "amplitude": 1.5},
    "a wide wave": lambda eps: {"eps": eps, "cubic": -2, "amplitude": 2.5},
    "shoaling": lambda eps: {
        "eps": 0,
        "nonlinearity": f"6 + {6 * eps}t",
        "dispersion": f"1-{eps}t",
    },
    "rotation": lambda eps: {
        "eps": eps / 2,
        "perturbation": "rotation",
        "dm_bounds": (-5 / eps**1.5, 5 / eps**1.5),  # the longest waves are the fastest
    },
}


@pytest.mark.parametrize("name", SLOW)
def test_runs_approach_each_law_at_first_order(name):
    errors = []
    for eps in 0.02, 0.01:
        options, end = SLOW[name](eps), 0.3 / eps
        times = {"ts_max_time": end, "history_interval": end / 200, "ts_rtol": 1e-6}
        history = simulate("bkdv", **times, **options).history
        law = SlowSoliton(options).amplitude(history["time"][100:])
        errors.append(np.abs(history["amplitude"][100:] / law - 1).mean())
        assert abs(law[-1] / history["amplitude"][0] - 1) > 5 * errors[-1]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("way", [{"speed": 2.5}, {"perturbation": "-k^2 - 2.5 i k"}], ids=str)
def test_post_decay_allows_for_a_speed(way):
    options = {"nonlinearity": -0.02, "dispersion": 3000, "amplitude": -10, "eps": 1}
    result = decay.analyse(simulate("bkdv", ts_max_time=20_000, **options, **way))
    columns = result.columns
    assert columns["position"][-1] > 51_000 and result.warnings == []
    assert columns["position_composite"] == pytest.approx(columns["position"], abs=2)


def test_post_decay_says_where_no_law_applies():
    shoaling = decay.analyse(simulate("bkdv", nonlinearity="6 - 3t", eps=0, ts_max_time=2.5))
    assert "The law ends at t = 2," in shoaling.notes[0] and "more slowly" in shoaling.warnings[0]
    assert np.isnan(shoaling.columns["leading_order"][-1])
    forced = simulate("bkdv", forcing="sech(x)^2", ts_max_time=0.1)
    assert "no law applies with a forcing" in decay.analyse(forced).notes[0]
    with pytest.raises(InputError, match="has a forcing"):
        late.analyse(forced)


def test_the_theory_command_takes_the_terms(capsys):
    words = "-perturbation chezy -eps 0.01 -amplitude 3 -speed 2 -time 0,20 -json"
    assert predictions.main(words.split()) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["amplitude"] == pytest.approx([3, 3 / 1.64])
    assert found["position"][1] == pytest.approx(40 + 187.5 * np.log(1.64))
