"""A quick sample of the differential test. `make census` runs 500."""

import numpy as np
import pytest
from census import BOUND, examine, examine_forced
from support import reference
from support.random_problems import KINDS, Problem, draw, sech2

SEEDS = range(16)
WIDER = 17, 19, 21, 26, 28, 29, 59, 61, 84, 85
"""Quick ones among the seeds that have a wider equation."""


@pytest.fixture(scope="module", autouse=True)
def solve_each_once(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CENSUS_CACHE", str(tmp_path_factory.mktemp("census")))
        yield


def test_the_sample_has_every_kind():
    assert {draw(seed).kind for seed in SEEDS} == {kind.__name__ for kind in KINDS}


def test_the_sample_has_every_term():
    terms = {draw(seed).kind.partition(" with ")[2] for seed in WIDER}
    assert len(terms) == 9 and "" not in terms
    assert any("speed" in draw(seed).options for seed in WIDER)


@pytest.mark.parametrize("seed", [*SEEDS, *WIDER])
def test_defaults_are_right_and_so_is_the_error_bar(seed):
    verdict = examine(seed)
    assert verdict.worst < BOUND and not verdict.warnings, str(verdict)
    assert verdict.uncertainty < BOUND / 100
    assert verdict.ratio is None or 1 / 3 < verdict.ratio < 3, str(verdict)


def test_they_are_as_right_with_the_window_forced_on():
    verdicts = list(filter(None, (examine_forced(seed, "window") for seed in SEEDS)))
    assert sum(verdict.forced_steps > 0 for verdict in verdicts) >= 3
    for verdict in verdicts:
        assert verdict.worst < BOUND and not verdict.warnings, str(verdict)
        assert verdict.ratio is None or 1 / 3 < verdict.ratio < 3, str(verdict)


def test_a_careless_run_is_caught():
    verdict = examine(0, ts_rtol=1e-3)
    assert verdict.errors["field"] > BOUND and verdict.errors["amplitude"] > BOUND
    assert examine(5, nonlinearity=1.001 * draw(5).a1).errors["solitons"] > BOUND


def test_the_other_solver_gets_an_exact_soliton_from_too_small_a_grid():
    problem = Problem(
        "soliton", 6, 1, lambda x: 2 * sech2(x), np.zeros_like, None, False, (-8, 8), 3, 1, {}
    )
    truth = reference.solve(problem, [0, 0.25])
    assert np.abs(truth.values(1) - 2 * sech2(truth.box.x - 1)).max() < 1e-9
    assert np.concatenate(truth.crests(1, 1, 1)) == pytest.approx([1, 2], abs=1e-8)
    assert 0 < truth.uncertainty < 1e-7
