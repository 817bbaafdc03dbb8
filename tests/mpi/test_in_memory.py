"""`simulate` and `Simulation` on ranks, against one rank alone."""

import numpy as np
import pytest
from mpi4py import MPI

from parkdv import InputError, Simulation, simulate


@pytest.mark.parametrize(
    "options",
    [
        {"initial": "0.01exp(-(x/20)^2)cos(x)"},
        {"initial": "30 + cos(3x) + 0.4sin(x)", "dm_bounds": "0,2pi"},
        {"initial": "0.01cos(x/4)", "dm_bounds": "0,8pi", "perturbation": "k^2-k^4", "eps": 9},
        {"initial": "-sech(x/2)^2"},
    ],
    ids=["packet", "background", "unstable", "no soliton"],
)
def test_every_rank_gets_the_run_of_one_rank(comm, options):
    run, alone = (
        simulate("bkdv", c, ts_max_time=0.1, history_interval=0.013, **options)
        for c in (comm, MPI.COMM_SELF)
    )
    assert run.at(0.1).values == pytest.approx(alone.at(0.1).values, rel=0, abs=1e-12)
    for name, column in alone.history.items():
        assert run.history[name] == pytest.approx(column, rel=1e-11, abs=1e-11)
    assert run.warnings == alone.warnings


def test_a_field_is_gathered_on_every_rank_while_the_user_owns_the_loop(comm):
    with Simulation("bkdv", comm, eps=0) as simulation:
        simulation.advance(0.25)
        field = simulation.field()
        assert np.abs(field.values - 2 / np.cosh(field.x - 1) ** 2).max() < 1e-7
        if comm.size > 1:
            with pytest.raises(InputError, match="differ in the time"):
                simulation.advance(1 + comm.rank)
