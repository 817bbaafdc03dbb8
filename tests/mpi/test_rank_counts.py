"""A run on all ranks against the same run on one."""

import numpy as np
import pytest
from mpi4py import MPI
from support.background import state_of

import parkdv

CASES = {
    "ifrk4": ("bkdv", {"ts_type": "ifrk4", "ts_dt": 0.005, "dm_size": 630, "dm_bounds": (-80, 20)}),
    "dealiased": ("bkdv", {"ts_dt": 0.005, "dm_dealias": True, "damping": "1 + t"}),
    "adaptive": ("bkdv", {"ts_rtol": 1e-5, "ts_convergence_estimate": True}),
    "absorbed": ("j", {"ts_rtol": 1e-4, "dm_absorb": 30, "dm_keep": 20}),
    "window": ("bkdv", {"eps": 0.01, "ts_window": "on", "dispersion": -8, "ts_rtol": 1e-6}),
    "window for two fields": ("j", {"order": 2, "ts_window": "on", "ts_rtol": 1e-5}),
    "two fields": ("j", {"ts_dt": 0.01, "order": 2, "dm_tol": 1e-5}),
}


@pytest.mark.mpi
@pytest.mark.parametrize("case", CASES)
def test_runs_on_different_rank_counts_agree(comm, shared_path, case):
    problem, options = CASES[case]
    options = options | {"ts_max_time": 0.3, "history_interval": 0.07, "quiet": True}
    together = parkdv.solve(problem, comm, o=shared_path / "together", **options)
    if comm.rank == 0:
        alone = parkdv.solve(problem, MPI.COMM_SELF, o=shared_path / "alone", **options)
        assert (state_of(together)["long_steps"] > 5) == ("ts_window" in options)
        for name in alone.fields:
            one, other = alone.at(0.3, name), together.at(0.3, name)
            assert np.abs(one.x - other.x).max() < 1e-12
            assert np.abs(one.values - other.values).max() < 1e-12 < np.abs(one.values).max()
        for name, column in alone.history.items():
            assert together.history[name] == pytest.approx(
                column, 1e-12, 1e-12 * max(1, *abs(column))
            )
        assert together.convergence == pytest.approx(alone.convergence, abs=1e-12)
