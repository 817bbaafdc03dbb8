"""The one-rank transform of small grids, against NumPy and against the four-step transform."""

from contextlib import closing

import numpy as np
import pytest
from mpi4py import MPI

from parkdv import Simulation
from parkdv.dm import direct
from parkdv.dm.direct import Direct
from parkdv.dm.fourstep import FourStep
from parkdv.dm.grid import Grid
from parkdv.dm.team import Team
from parkdv.simulation.watchers import Watcher
from parkdv.ts.clock import Frame
from parkdv.ts.methods import METHODS
from parkdv.ts.stepper import Stepper

BOX = {"dm_size": 512, "dm_bounds": (-60, 20)}


@pytest.fixture(scope="module")
def team():
    return Team(MPI.COMM_SELF)


def test_every_size_that_it_serves_gives_numpys_transform(team):
    sizes = [size for size in range(16, 2**14, 16) if direct.serves(size, team)]
    parities = set()
    for size in sizes:
        transform, values = Direct(size, team), np.random.default_rng(size).standard_normal(size)
        layout, spectrum = transform.layout, transform.forward(values)
        modes = np.arange(layout.rows)[:, None] + layout.n1 * np.arange(layout.n2)
        assert np.abs(spectrum - np.fft.fft(values)[modes] / size).max() < 1e-15, size
        assert np.abs(transform.backward(spectrum, 0.5) + 0.5 - values).max() < 1e-14, size
        parities.add(layout.n1 % 2)
    assert len(sizes) > 50 and parities == {0, 1}


@pytest.mark.parametrize("adaptive", [False, True], ids=["fixed", "adaptive"])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("problem", "options", "size", "dealias"),
    [("bkdv", {"damping": "1 + t"}, 240, False), ("j", {"order": 2}, 512, True)],
    ids=["bkdv", "J and K"],
)
def test_its_steps_are_those_of_the_four_step_transform(
    team, problem, options, size, dealias, method, adaptive
):
    with Simulation(problem, **options) as simulation:
        equation = simulation.setup.problem.equation
    drifts = {"drift": 0.3, "acceleration": 2} if adaptive and METHODS[method].slope else {}
    frame = Frame(speed=3, background=0.25, **drifts)
    found = []
    for kind in Direct, FourStep:
        with closing(kind(size, team, len(equation.fields))) as transform:
            grid = Grid(transform, -15.0, 30.0, dealias)
            fields = [
                transform.forward(grid.sample(lambda x, f=f: 0.25 + np.exp(-((x - f) ** 2))))
                for f in range(transform.fields)
            ]
            stepper = Stepper(equation, METHODS[method], grid, fields, adaptive)
            stepper.move_with(frame)
            for time in 0.01 * np.arange(5):
                squares = stepper.attempt(time, 0.01, time + 0.01, checked=True)
                stepper.accept()
            found.append((squares, [transform.backward(u).copy() for u in stepper.fields]))
    (squares, values), (expected_squares, expected_values) = found
    assert np.abs(np.subtract(values, expected_values)).max() < 1e-13
    assert squares == pytest.approx(expected_squares, rel=1e-6, abs=0)


class Counter(Watcher):
    def __init__(self, most_steps):
        self.most_steps, self.calls = most_steps, 0

    def after_step(self, step, requested, is_output):
        self.calls += 1


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        ("bkdv", {"ts_max_time": 10}),
        ("bkdv", {"ts_max_time": 4, "ts_type": "etdrk5", **BOX}),
        ("bkdv", {"ts_max_time": 3, "eps": 0, "wavenumber": (1, 0.5), "position": (-5, 0)}),
        ("bkdv", {"ts_max_time": 1, "initial": "3 + cos(x)", "dm_bounds": "0,2pi"}),
        ("bkdv", {"ts_max_time": 1, "ts_dt": 0.003, **BOX}),
        ("bkdv", {"ts_max_time": 1, "ts_dt": 0.003, "ts_type": "etdrk5s", **BOX}),
        ("j", {"ts_max_time": 1, "order": 2}),
    ],
    ids=["default", "etdrk5", "collision", "background", "fixed", "fixed etdrk5s", "J and K"],
)
def test_many_steps_at_once_give_the_bits_of_single_steps(problem, options):
    found = []
    for counter in Counter(1), Counter(np.inf):
        with Simulation(problem, history_interval=0.5, **options) as simulation:
            simulation.run([counter])
            arrays = [simulation.field().values, *simulation.history.values()]
        found.append((counter.calls, simulation.state.clock, [a.tobytes() for a in arrays]))
    (single_calls, *single), (calls, *many) = found
    assert many == single and calls < single_calls / 2
