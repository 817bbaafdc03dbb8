"""`parkdv theory`, which needs no run."""

import json

import numpy as np
import pytest

from parkdv.postprocess.predictions import main
from parkdv.runtime.errors import InputError


@pytest.fixture
def predicted(capsys):
    def run(*words):
        assert main([*words, "-json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


def test_the_default_is_the_papers_case(predicted):
    found = predicted("-time", "0,10")
    constants = [found[key] for key in ("mu", "mu1", "shelf", "core_height", "c")]
    assert constants == pytest.approx([8 / 15, 8 / 15, 4 / 15, -2 / 15, (1 - np.pi**2 / 18) / 10])
    assert found["amplitude"] == pytest.approx([2, 30 / 31])
    # The paper's run has its maximum of 0.981456 at x = 28.0986.
    assert found["composite_amplitude"][1] == pytest.approx(0.981456, abs=2e-3)
    assert found["composite_position"][1] == pytest.approx(28.0986, abs=1e-2)
    assert found["warnings"] == []


def test_a_dimensional_problem_is_answered_in_its_own_units(predicted):
    found = predicted(*["-nonlinearity=-3", "-dispersion=-2", "-wavenumber=0.5", "-time=0,30"])
    assert found["scaled_eps"] == pytest.approx(0.1)
    assert found["amplitude"] == pytest.approx([2, 2 / 1.8])
    assert found["position"][1] == pytest.approx(-75 * np.log(1.8))
    assert "(1 + 0.0266667 t)^(−1)" in found["notes"][0]


def test_moments_that_do_not_exist_are_said_not_to(predicted, capsys):
    assert predicted("-perturbation", "landau")["phi_moments"][1:] == [None, None]
    main(["-perturbation", "-abs(k)"])
    assert capsys.readouterr().out.count("does not exist") == 2


def test_negative_eps_gives_the_blow_up_and_asks_for_a_cut_off(predicted):
    found = predicted("-eps", "-0.1")
    assert found["blow_up_time"] == pytest.approx(150 / 16)
    assert max(found["time"]) < 150 / 16
    assert "-cutoff" in found["warnings"][0]


def test_a_time_past_the_range_is_warned_of(predicted):
    assert "from t = 928.1 on" in " ".join(predicted("-time", "2000")["warnings"])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["landau"], "-perturbation"),
        (["-epss", "1"], "Did you mean -eps"),
        (["-wavenumber", "1,2"], "one soliton"),
        (["-eps", "-0.1", "-time", "20"], "blows up"),
        (["-perturbation", "k"], "complex"),
    ],
)
def test_bad_input_is_refused_with_the_remedy(words, message):
    with pytest.raises(InputError, match=message):
        main(words)
