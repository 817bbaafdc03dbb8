"""`post solitons`: on data, through collisions, and along the paper's run."""

import json

import numpy as np
import pytest
from support import launch

import parkdv
from parkdv import InputError
from parkdv.postprocess import main, solitons
from parkdv.theory import sech2


def analysed(**options):
    return solitons.analyse(parkdv.simulate("bkdv", **options))


@pytest.fixture(scope="module")
def paper(solve):
    births = [4.4, 4.5, 4.6, 4.7, 11.7, 11.8, 11.9]
    return solve(ts_max_time=12, output_times=[0.1, 0.2, *births, 10])


def test_the_papers_run_has_its_known_eigenvalues_and_births(paper, tmp_path):
    files = "-csv", tmp_path / "s.csv", "-plot", tmp_path / "s.png", "-dpi", 50
    done = launch.parkdv("post", "solitons", paper.path, "-json", *files)
    found = json.loads(done.stdout)
    assert found["time"] == paper.times.tolist() and not done.stderr
    kappa = dict(zip(found["time"], found["kappa"], strict=True))
    assert kappa[0] == pytest.approx([1], abs=1e-9)
    assert kappa[10] == pytest.approx([0.7073579, 0.1909020, 0.1234141], abs=1e-7)
    assert kappa[0.1][1] / (16 * 0.1 * 0.1 / 15) == pytest.approx(0.977, abs=1e-3)
    first, *born = found["solitons"]
    assert first["born"] is None
    assert [each["born"] for each in born] == pytest.approx([0, 4.45046, 11.76576], abs=2e-3)
    assert [each["born_theory"] for each in born] == pytest.approx([0, 4.45, 11.77], rel=0.03)
    for trace in found["trace"].values():
        assert trace["solitons"] + trace["radiation"] == pytest.approx(trace["field"], rel=1e-9)
    table = np.genfromtxt(tmp_path / "s.csv", delimiter=",", names=True)
    assert table["kappa"].tolist() == np.concatenate(found["kappa"]).tolist()


def test_the_law_for_the_first_eigenvalue_leaves_an_error_of_second_order():
    misses = []
    for eps in 0.04, 0.02, 0.01:
        found = analysed(eps=eps, ts_max_time=0.2 / eps, ts_rtol=1e-9).values
        misses.append(found["kappa"][-1][0] - found["kappa1_theory"][-1])
        assert abs(misses[-1]) < 0.06 * eps**2
    assert np.log2(np.divide(misses[:-1], misses[1:])) == pytest.approx(2, abs=0.05)


def test_a_dimensional_run_is_the_papers_in_other_units(paper):
    # α = 2 and a₂ = −1/2 make the unit of time 1/4, and the scaled ε equal to ε.
    units = {"wavenumber": 2, "dispersion": -0.5, "nonlinearity": 3, "speed": 7, "position": 5}
    found = analysed(**units, ts_max_time=2.5).values
    scaled = solitons.analyse(paper, time=[0, 10]).values
    assert found["kappa"][-1] == pytest.approx(2 * scaled["kappa"][-1], abs=1e-6)
    assert found["kappa1_theory"] == pytest.approx(2 * scaled["kappa1_theory"])
    assert found["position"][-1] == pytest.approx(22.5 - scaled["position"][-1] / 2, abs=1e-4)
    assert found["solitons"][2]["born_theory"] == scaled["solitons"][2]["born_theory"] / 4


def test_a_collision_changes_no_eigenvalue_and_shifts_each_soliton_by_the_known_amount():
    pair = {"wavenumber": (1, 0.5), "position": (-30, 0)}
    result = analysed(**pair, eps=0, ts_max_time=20, output_interval=1)
    t, (fast, slow) = result.values["time"], result.values["solitons"]
    for own, kappa, start, shift in (fast, 1, -30, np.log(3)), (slow, 0.5, 0, -2 * np.log(3)):
        assert own["kappa"] == pytest.approx(kappa, abs=1e-8)
        assert own["outgoing"] == pytest.approx(start + shift + 4 * kappa**2 * t, abs=1e-6)
        assert own["position"][[0, -1]] == pytest.approx([start, own["outgoing"][-1]], abs=1e-6)
    assert not result.all_warnings


def test_radiation_changes_neither_the_eigenvalues_nor_the_size_of_r():
    run = parkdv.simulate("bkdv", initial="5exp(-x^2)", eps=0, ts_max_time=0.5)
    before, after = (parkdv.theory.Scattering((f := run.at(t)).x, f.values) for t in run.times)
    assert after.kappa == pytest.approx(before.kappa, abs=1e-8)
    k = np.array([0.3, 1.0, 2.0])
    turned = before.reflection(k).reflection * np.exp(8j * k**3 * 0.5)
    assert after.reflection(k).reflection == pytest.approx(turned, abs=1e-6)


def test_solitons_that_are_far_apart_keep_their_names_when_their_heights_cross():
    pair = {"wavenumber": (1, 0.8), "position": (20, -60)}
    result = analysed(**pair, source="-eta(1+tanh(x))", eps=0.04, ts_max_time=8, output_interval=1)
    damped, free = result.values["solitons"]
    assert damped["kappa"][-1] < free["kappa"][-1] and list(result.values["number"][-1]) == [2, 1]
    assert free["kappa"] == pytest.approx(0.8, abs=1e-7) == free["law"]
    assert damped["law"] == pytest.approx(np.exp(-4 / 3 * 0.04 * result.values["time"]))
    assert damped["kappa"] == pytest.approx(damped["law"], abs=0.01)


def test_like_solitons_keep_their_names_and_each_follows_its_own_law():
    three = {"wavenumber": (1, 1, 0.6), "position": (0, 60, -50)}
    found = analysed(**three, eps=0.01, ts_max_time=4, output_interval=1).values
    for own in found["solitons"][:3]:
        law = (own["kappa"][0] ** -2 + 16 * 0.01 * found["time"] / 15) ** -0.5
        assert own["law"] == pytest.approx(law) and own["kappa"] == pytest.approx(law, abs=2e-4)
        assert np.diff(own["position"]) == pytest.approx(4 * law[1:] ** 2, abs=0.05)


def test_a_soliton_is_followed_round_a_periodic_box_and_on_a_level():
    ring = analysed(eps=0, dm_bounds=(-20, 20), ts_max_time=20, output_interval=2.5).values
    assert ring["solitons"][0]["position"] == pytest.approx(4 * ring["time"], abs=1e-5)
    assert len(ring["solitons"]) == 1
    (raised,) = analysed(initial="1 + 2sech(x)^2", eps=0, ts_max_time=1).values["solitons"]
    assert raised["speed"] == pytest.approx(10) and raised["position"][-1] == pytest.approx(10)


def test_a_sudden_shallowing_splits_a_soliton_in_two():
    # With a third of the dispersion, 2sech²x is the two-soliton potential 6sech²x.
    step = "1 - (1 + tanh(400(t - 0.1)))/3"
    result = analysed(dispersion=step, eps=0, ts_max_time=0.2)
    assert result.values["kappa"][-1][:2] == pytest.approx([2, 1], abs=2e-3)
    assert any("outside its range" in warning for warning in result.warnings)


def test_a_trough_holds_none(tmp_path):
    result = analysed(initial="-sech(x)^2", ts_max_time=0.2)
    assert not any(map(len, result.values["kappa"])) and result.values["radiation_mass"][-1] == 1
    result.plot(tmp_path / "none.png", dpi=50)
    assert "0 solitons" in str(result)


def test_every_form_of_data_gives_the_same_solitons(tmp_path, capsys):
    x = np.linspace(-20, 20, 401)
    np.savetxt(table := tmp_path / "a table.csv", np.c_[x, -6 * sech2(x)], delimiter=",")
    for source in table, "-6sech(x)^2":
        assert main(["solitons", str(source), "-nonlinearity", "-6", "-speed", "1", "-json"]) == 0
        found = json.loads(capsys.readouterr().out)
        assert found["time"] == [0] and found["kappa"][0] == pytest.approx([2, 1], abs=1e-9)
        assert found["height"][0] + found["speed"][0] == pytest.approx([-8, -2, 17, 5])
        assert found["radiation_mass"] + found["radiation_energy"] == pytest.approx(
            [0, 0], abs=1e-9
        )
    both = solitons.analyse([(x, 6 * sech2(x)), lambda x: 0.75 * sech2(x)]).each
    assert both[0].values["kappa"][0] == pytest.approx([2, 1], abs=1e-9)
    assert both[1].values["radiation_mass"] == pytest.approx([1 - 2 / 1.5])


@pytest.mark.parametrize("seed", range(4))
def test_a_tables_noise_or_rounding_invents_no_soliton_and_counts_in_the_error(seed):
    x = np.linspace(-2000, 2000, 401)
    eta = -20 * sech2(x / 300) + 0.2 * np.random.default_rng(seed).normal(size=401) * (seed > 0)
    found = solitons.analyse((x, eta.round(3)), nonlinearity=-0.02, dispersion=3000).values
    ((kappa,),), ((error,),) = found["kappa"], found["error"]
    assert abs(kappa - 1 / 300) < error < (0.1 if seed else 1e-3) * kappa


def test_a_level_adds_to_the_speed_in_a_table_as_in_an_expression():
    x = np.linspace(-30, 30, 601)
    for source in (x, 2 * sech2(x) - 5), "2sech(x)^2 - 5":
        assert solitons.analyse(source).values["speed"][0] == pytest.approx([4 - 30], abs=1e-8)


def test_the_first_wave_meets_its_theory_only_if_it_is_followed_from_the_start(paper):
    followed, alone = (
        solitons.analyse(paper, time=t).tables[0].rows[-1][-1] for t in ([0, 10], 10)
    )
    assert abs(followed) < 0.06 * 0.1**2 and np.isnan(alone)


def test_a_birth_is_not_guessed_from_one_checkpoint(paper):
    _, *born = solitons.analyse(paper, time=[0, 12]).values["solitons"]
    assert len(born) == 3 and all(np.isnan(each["born"]) and each["born_by"] == 12 for each in born)


@pytest.mark.parametrize(
    "source, options, message",
    [
        ("cos(pi x)", {"dm_bounds": (0, 2)}, "nowhere at rest"),
        ("tanh(x)", {}, "joins the levels"),
        ("no/such.csv", {}, "^the data: there is no file"),
        ("rnu", {}, "^the data is not a run"),
        ("sech(x)", {"time": 1}, "has no times"),
        ("sech(x)", {"dispersion": 0}, "is zero"),
        ("sech(x)", {"eps": 0}, "no option 'eps'"),
        ([], {}, "no run to analyse"),
        ({"cubic": 1}, {}, "Gardner"),
        ({}, {"nonlinearity": 1}, "a run has its own"),
        ({}, {"time": 0.005}, "no field at t = 0.005"),
    ],
)
def test_what_has_no_answer_is_refused(source, options, message):
    if isinstance(source, dict):
        source = parkdv.simulate("bkdv", ts_max_time=0.01, **source)
    with pytest.raises(InputError, match=message):
        solitons.analyse(source, **options)
