"""decay, core, tail and field on real runs of the full equation."""

from functools import cache, partial

import numpy as np
import pytest

from parkdv.postprocess import c, core, decay, field, tail
from parkdv.runtime.errors import InputError

EPS = (0.04, 0.02, 0.01)


@pytest.fixture(scope="module")
def solve(solve):
    return cache(partial(solve, "bkdv", quiet=True))


@pytest.fixture(scope="module")
def family(solve):
    return [solve(eps=eps, ts_max_time=0.2 / eps, output_times=(1, 4)) for eps in EPS]


def order(coarse, fine):
    return np.log2(coarse / fine)


def test_at_one_slow_time_m2_is_of_second_order_and_m1_of_first(family):
    found = decay.analyse(family[::-1]).values["order"]
    expected = {"leading_order": 1, "m1": 1, "m2": 2, "composite": 2, "position_slow": 2}
    assert {key: found[key] for key in expected} == pytest.approx(expected, abs=0.1)


def test_at_one_time_the_early_laws_are_of_second_order(family):
    found = decay.analyse(family, time=1).values["order"]
    for key in ("early", "composite", "position_early", "position_composite"):
        assert found[key] == pytest.approx(2, abs=0.1), key


def test_the_laws_are_the_papers_formulas(family):
    found = decay.analyse(family[:1]).values
    b = 1 + 16 * 0.04 * found["time"] / 15
    np.testing.assert_allclose(found["leading_order"], 2 / b, rtol=1e-10)
    np.testing.assert_allclose(found["m1"], 2 / b * (1 - 0.08 / 15))
    np.testing.assert_allclose(found["m2"], 2 / b * (1 + 0.04 * (2 / 9 * b**0.5 - 16 / 45 / b)))


def test_j_from_the_full_equation_tends_to_the_linear_j_like_eps(family):
    early = [core.analyse(run, 1).values["error"] for run in family[1:]]
    late = [core.analyse(run).values["error_slow"] for run in family[1:]]
    assert (order(*early), order(*late)) == pytest.approx((1, 1), abs=0.15)


def test_the_tail_nears_the_theory_at_the_order_of_its_fronts_drift(family):
    found = [tail.analyse(run).values for run in family[1:]]
    assert order(*(each["error"] for each in found)) == pytest.approx(4 / 3, abs=0.1)
    gamma = (1 + 16 * 0.2 / 15) ** -0.5
    assert found[1]["shelf"] == pytest.approx(8 * 0.01 * gamma / 15, rel=0.02)


def test_core_and_tail_follow_linear_damping(solve):
    pair = [solve(eps=eps, perturbation="linear", ts_max_time=4) for eps in (0.01, 0.005)]
    assert order(*(core.analyse(run).values["error"] for run in pair)) == pytest.approx(1, abs=0.15)
    assert tail.analyse(pair[1]).values["shelf"] == pytest.approx(-0.005 / 3, rel=0.02)
    found = decay.analyse(pair[:1]).values
    np.testing.assert_allclose(found["leading_order"], 2 * np.exp(-0.04 * found["time"] / 3))
    assert "m2" not in found


def test_a_dimensional_trough_running_left_gives_the_scaled_results(solve, family):
    length, time, height = -1 / 1.5, 1 / (0.5 * 1.5**3), -6 * 0.5 * 1.5**2 / 2
    run = solve(
        eps=0.03, nonlinearity=2, dispersion=-0.5, wavenumber=1.5, position=3, ts_max_time=5 * time
    )
    scaled = family[0]
    ours, theirs = decay.analyse([run]).values, decay.analyse([scaled]).values
    for key in ("leading_order", "m2", "composite"):
        assert ours["errors"][key] == pytest.approx(abs(height) * theirs["errors"][key], rel=0.02)
    assert ours["position_slow"][-1] == pytest.approx(3 + length * theirs["position_slow"][-1])
    J = [core.analyse(each).values["J_N"] for each in (run, scaled)]
    np.testing.assert_allclose(*J, atol=1e-4)
    for script, key in (tail, "shelf"), (tail, "error"), (field, "error"):
        ours, theirs = (np.abs(script.analyse(each).values[key]).flat[-1] for each in (run, scaled))
        assert ours == pytest.approx(abs(height) * theirs, rel=0.01)


def test_the_position_is_drawn_in_the_frame_of_the_linear_waves(solve):
    still, carried = (decay.analyse(solve(ts_max_time=1, speed=speed)) for speed in (0, 500))
    assert carried.values["position"][-1] == pytest.approx(still.values["position"][-1] + 500)
    for expected, drawn in zip(still.panels[2].curves, carried.panels[2].curves, strict=True):
        np.testing.assert_allclose(drawn.y, expected.y, atol=1e-5)
    assert "a_0" in carried.panels[2].ylabel.form and "a_0" not in still.panels[2].ylabel.form


def test_a_multiple_of_burgers_damping_is_a_change_of_eps(solve, family):
    doubled = solve(eps=0.02, perturbation="-2*k^2", ts_max_time=5)
    ours, theirs = (decay.analyse([run]).values["m2"][-1] for run in (doubled, family[0]))
    assert ours == pytest.approx(theirs, rel=1e-12)


def test_a_growing_wave_follows_m2(solve):
    found = decay.analyse([solve(eps=-0.02, cutoff=12, ts_max_time=4)]).values
    assert found["amplitude"][-1] > 2.19
    assert abs(found["amplitude"][-1] - found["m2"][-1]) < 0.02**2


def test_the_core_is_found_after_the_wave_has_gone_round_a_fixed_box(solve, family):
    run = solve(eps=0.04, ts_max_time=5, dm_bounds=(-700, 12), dm_size=2**13)
    assert run.history["position"][-1] > 12
    for script, key in (core, "J_N"), (tail, "shelf"):
        ours, theirs = (script.analyse(each).values[key] for each in (run, family[0]))
        np.testing.assert_allclose(ours, theirs, atol=1e-4)


def test_late_times_are_flagged_as_out_of_range(solve):
    run = solve(eps=0.2, ts_max_time=300, ts_rtol=1e-5)
    warnings = " ".join(decay.analyse([run]).warnings)
    assert "out of their range" in warnings and "post late" in warnings
    assert "not small" in core.analyse(run).warnings[0]


def test_with_no_perturbation_the_law_is_the_soliton_and_there_is_no_j(solve):
    run = solve(eps=0, ts_max_time=1)
    assert decay.analyse([run]).values["errors"]["position_leading_order"] < 1e-6
    assert field.analyse(run).values["error"][0] < 1e-6
    with pytest.raises(InputError, match="not perturbed"):
        core.analyse(run)


def test_other_initial_data_gets_its_maximum_and_no_prediction(solve, family):
    run = solve(wavenumber=(1, 0.5), position=(-10, 0), ts_max_time=1)
    result = decay.analyse([run])
    assert result.values["leading_order"] is None and "one soliton" in result.notes[0]
    assert decay.analyse([run, family[0]]).values["order"] is None
    with pytest.raises(InputError, match="post field and post decay"):
        tail.analyse(run)


def test_runs_that_are_not_one_problem_at_several_eps_get_no_order(solve, family):
    linear = solve(eps=0.01, perturbation="linear", ts_max_time=4)
    for other, reason in (family[0], "the same ε"), (linear, "different perturbations"):
        result = decay.analyse([family[0], other])
        assert result.values["order"] is None and reason in result.notes[-1]


def test_refusals_say_what_to_run_instead(solve, family):
    with pytest.raises(InputError, match=r"needs a j run.*parkdv j"):
        c.analyse(family[0])
    with pytest.raises(InputError, match=r"too early.*later time"):
        tail.analyse(family[0], 1)
    with pytest.raises(InputError, match="output_times=2"):
        core.analyse(family[0], 2)
    with pytest.raises(InputError, match=r"parkdv resume .* -ts_max_time 50"):
        decay.analyse(family[:1], 50)
    with pytest.raises(InputError, match="post decay has its amplitude law"):
        core.analyse(solve(damping="1/(1+t)", ts_max_time=0.5))


def test_a_thinned_profile_keeps_the_peak_of_a_long_grid(solve):
    run = solve(dm_size=2**19, dm_bounds=(-30_000, 30_000), ts_max_time=0)
    result = field.analyse(run)
    assert len(result.columns["eta"]) <= 2**17
    assert result.columns["eta"].max() == run.at(0).values.max() == pytest.approx(2)
    assert result.panels[0].xlim == pytest.approx((-4.4, 4.4), abs=0.2)
    narrow = field.analyse(run, window=(-5, 5)).columns
    np.testing.assert_allclose(narrow["eta"], 2 / np.cosh(narrow["x"]) ** 2, atol=1e-9)
    assert len(narrow["x"]) == 87


def test_field_says_when_it_leaves_checkpoints_out(solve):
    run = solve(ts_max_time=0.6, output_interval=0.1)
    assert "5 of 7 checkpoints" in " ".join(field.analyse(run).notes)
    assert "-time gives" not in " ".join(field.analyse(run, time=[0.1]).notes)


def test_the_figure_starts_at_zero_and_chooses_colours_that_show_the_waves(solve):
    soliton = field.analyse(run := solve(ts_max_time=5, output_interval=1))
    profiles, picture, magnified = soliton.panels
    assert max(profiles.curves[0].y) == pytest.approx(2, abs=1e-3)
    assert picture.picture().linear_below and 8 * 0.1 / 15 < magnified.ylim[1] < 0.2
    assert field.analyse(run, colours="linear").panels[1].picture().linear_below is None
    wave = {"initial": "1 + sin(x)", "dm_bounds": "0,2pi", "dispersion": 0, "eps": 0.3}
    shock = field.analyse(solve(**wave, ts_max_time=0.5, output_interval=0.1))
    assert len(shock.panels) == 2 and shock.panels[1].picture().linear_below is None
