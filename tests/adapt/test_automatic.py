"""Accuracy with nothing tuned: the adaptive step, the moving frame and the automatic grid."""

import re

import numpy as np
import pytest

from parkdv import InputError
from parkdv.theory import RangeWarning, exact_j, sech2


@pytest.fixture(scope="module")
def reference(solve):
    """The paper's case by another method, on a fixed grid, at rest: nothing adapts."""
    options = {"ts_type": "etdrk4", "dm_size": 4096, "dm_bounds": (-560, 80), "ts_max_time": 20}
    coarse, fine = (solve("bkdv", ts_dt=step, **options) for step in (0.001, 0.0005))

    def field(x):
        return (x > -560) * (x < 80) * (16 * fine.at(20)(x) - coarse.at(20)(x)) / 15

    return field, fine.history


def error(run, truth):
    field = run.at(run.times[-1])
    return np.abs(field.values - truth(field.x)).max()


def test_defaults_are_within_a_millionth_on_the_papers_case(solve, reference):
    run, (field, history) = solve("bkdv"), reference
    assert error(run, field) < 1e-6
    assert np.abs(field(np.linspace(-560, run.at(20).x[0], 5000))).max() < 1e-6
    assert run.warnings == []
    # No adaptive step ends on these rows, so this tests their interpolation.
    assert run.history["time"].tolist() == [k / 10 for k in range(201)]
    for name in ("energy", "amplitude", "position"):
        assert np.abs(run.history[name] - history[name]).max() < 1e-6


def test_a_soliton_has_no_silent_twin_beyond_an_automatic_box(solve):
    field = solve("bkdv", ts_max_time=0.1).at(0)
    x = np.append(np.linspace(-1000, 1000, 4001), np.ptp(field.bounds))
    assert np.abs(field(x, outside=0) - 2 * sech2(x)).max() < 1e-9
    assert np.isnan(field(x[-1], derivative=1, outside=np.nan))
    with pytest.warns(RangeWarning, match="periodic image"):
        assert field(x[-1]) == pytest.approx(2)
    with pytest.raises(InputError, match="not a number"):
        field(x, outside="zero")


def test_a_given_box_and_periodic_data_repeat_without_a_warning(solve, tmp_path):
    x = np.linspace(0, 2 * np.pi, 64, endpoint=False)
    np.save(tmp_path / "train.npy", [x, np.cos(x)])
    for data in ({"dm_bounds": (-40, 40)}, {"initial": tmp_path / "train.npy"}):
        field = solve("bkdv", ts_max_time=0.1, **data).at(0.1)
        assert field(field.x + np.ptp(field.bounds)) == pytest.approx(field.values, abs=1e-12)


def test_defaults_give_the_whole_tail_of_j_within_a_millionth(solve):
    run = solve("j", ts_max_time=20)
    assert error(run, lambda theta: exact_j(theta, 20.0)) < 1e-6
    left_out = run.at(20).x[0] - np.arange(0, 4000, 0.2)[::-1]
    assert np.abs(exact_j(left_out, 20.0)).max() < 1e-6
    assert run.warnings == []


def test_a_tight_tolerance_reaches_ten_digits(solve, reference):
    assert error(solve("bkdv", ts_rtol=3e-10), reference[0]) < 1e-10
    run = solve("j", ts_rtol=3e-10, ts_max_time=2)
    assert error(run, lambda theta: exact_j(theta, 2.0)) < 1e-10


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"ts_rtol": 1e-5},
        {"ts_dt": 0.01},
        {"dm_size": 1280, "dm_bounds": (-400, 80)},
    ],
    ids=str,
)
def test_convergence_estimate_is_within_three_times_of_the_true_error(solve, reference, options):
    run = solve("bkdv", ts_convergence_estimate=True, **options)
    x = run.history["position"][-1] + np.linspace(-0.02, 0.02, 9)
    crest = np.polynomial.Polynomial.fit(x, reference[0](x), 6)
    position = min(crest.deriv().roots(), key=lambda root: abs(root - x[4])).real
    true = {
        "field": error(run, reference[0]),
        "amplitude": abs(run.history["amplitude"][-1] - crest(position)),
        "position": abs(run.history["position"][-1] - position),
    }
    for name, value in true.items():
        assert value / 3 < run.convergence[name] < 3 * value, name


def test_an_undamped_soliton_is_stable_to_a_thousand(solve):
    run = solve("bkdv", eps=0, ts_max_time=1000)
    assert error(run, lambda x: 2 * sech2(x - 4000)) < 1e-6
    assert np.abs(run.history["position"] - 4 * run.history["time"]).max() < 1e-6


def test_regridding_conserves_mass_as_the_box_grows_and_coarsens(solve):
    run = solve("bkdv", ts_max_time=100, output_times=[1, 10])
    fields = [run.at(time) for time in run.times]
    lengths = [field.bounds[1] - field.bounds[0] for field in fields]
    assert lengths[-1] > 4 * lengths[0] and fields[-1].spacing > 2 * fields[0].spacing
    assert np.abs(run.history["mass"] - run.history["mass"][0]).max() < 1e-14
    assert [field.values.sum() * field.spacing for field in fields] == pytest.approx([4] * 4, 1e-12)


def test_the_grid_is_refined_as_a_wave_steepens(solve):
    # Zabusky and Kruskal's cosine, which breaks into solitons.
    options = {"eps": 0, "nonlinearity": 1, "dispersion": 0.022**2, "initial": "cos(pi x)"}
    options |= {"dm_bounds": (0, 2), "ts_max_time": 3.6 / np.pi}
    run, fixed = (
        solve("bkdv", **options),
        solve("bkdv", dm_size=768, ts_dt=1e-4, **options),
    )
    assert len(run.at(0).x) < len(run.at(run.times[-1]).x)
    assert error(run, fixed.at(fixed.times[-1])) < 1e-6
    assert run.warnings == []


@pytest.mark.parametrize("given", [{"dm_size": 2048}, {"dm_bounds": (-400, 80)}], ids=str)
def test_given_the_size_or_the_box_the_other_is_chosen(solve, reference, given):
    run = solve("bkdv", **given)
    field = run.at(20)
    assert given in ({"dm_size": len(field.x)}, {"dm_bounds": tuple(field.bounds)})
    assert error(run, reference[0]) < 1e-6
    assert run.warnings == []


def test_outputs_land_exactly_and_a_dense_history_changes_no_step(solve):
    times = [0.1, 1 / 3, np.e / 2]
    runs = [
        solve("bkdv", ts_max_time=2, output_times=times, history_interval=interval)
        for interval in (2, 1e-4)
    ]
    assert runs[0].times.tolist() == [0, *times, 2]
    assert len(runs[1].history["time"]) == 20001
    assert np.array_equal(runs[0].at(2).values, runs[1].at(2).values)


def test_the_moving_frame_saves_half_the_steps(solve, capsys):
    steps = {}
    for frame in ("auto", "lab"):
        solve("bkdv", eps=0.01, ts_max_time=3, ts_frame=frame)
        steps[frame] = int(re.search(r"after (\d+) steps", capsys.readouterr().out)[1])
    assert steps["auto"] < steps["lab"] / 2


@pytest.mark.parametrize("box", [None, (-150, 30)])
def test_the_absorbing_layer_reflects_under_a_ten_millionth(solve, box):
    run = solve("j", ts_max_time=10, dm_absorb=40, dm_bounds=box)
    field = run.at(10)
    exact, kept = exact_j(field.x, 10.0), field.x > field.x[0] + 40
    assert -300 < field.x[0] < -140 and np.abs(exact[:100]).max() > 1e-4
    assert np.abs(field.values - exact)[kept].max() < 1e-7
    assert run.warnings == []


def test_an_absorbing_box_follows_the_wave(solve, reference):
    run = solve("bkdv", dm_absorb=25, dm_keep=30, ts_frame="lab", ts_dt=0.002)
    near = 44.7 + np.linspace(-15, 15, 200)
    assert run.at(20).x[0] > run.at(0).x[0]
    assert np.abs(run.at(20)(near) - reference[0](near)).max() < 1e-6


def test_moving_an_absorbing_box_past_the_shelf_sheds_no_short_waves(solve, capfd):
    run = solve("bkdv", eps=0.02, ts_max_time=40, ts_rtol=1e-8, dm_absorb=50, dm_keep=20)
    assert run.at(40).x[0] > 0 and run.history["mass"][-1] < 3.5
    assert "A layer 50 wide absorbs the tail" in capfd.readouterr().out
    assert run.warnings == []
