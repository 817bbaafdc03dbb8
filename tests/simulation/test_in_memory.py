"""`simulate` and `Simulation`: the same run as `solve`'s, with no files."""

import gc
import os
import signal
import sys
import threading
import tracemalloc

import numpy as np
import pytest

import parkdv
from parkdv import InputError, Simulation, simulate
from parkdv.dm.transform import Transform
from parkdv.theory import exact_j, sech2


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        ("bkdv", {"ts_max_time": 3, "output_interval": 1, "ts_convergence_estimate": True}),
        ("bkdv", {"ts_max_time": 1, "dm_bounds": (-20, 20), "ts_max_steps": 90}),
        ("j", {"order": 2, "ts_max_time": 0.2, "output_times": 0.1}),
    ],
)
def test_simulate_gives_the_bits_of_solve(solve, problem, options):
    ours, theirs = simulate(problem, **options), solve(problem, **options)
    for name in "finished", "warnings", "convergence", "fields", "problem":
        assert getattr(ours, name) == getattr(theirs, name)
    assert ours.path is None and ours.times.tolist() == theirs.times.tolist()
    assert all(np.array_equal(ours.history[name], v) for name, v in theirs.history.items())
    for time in theirs.times:
        for name in theirs.fields:
            mine, stored = ours.at(time, name), theirs.at(time, name)
            assert np.array_equal(mine.values, stored.values) and np.array_equal(mine.x, stored.x)
            assert mine.periodic == stored.periodic


def test_looking_in_changes_no_bit():
    run = simulate("bkdv", eps=0.05, ts_max_time=3, output_times=[1, 2])
    with Simulation("bkdv", eps=0.05, ts_max_time=3) as simulation:
        for time in 0, 1, 1, 2, None:
            simulation.advance(time)
            assert np.array_equal(simulation.field().values, run.at(simulation.time).values)
            simulation.field().values[:] = 0
    assert simulation.finished and "t = 3 of 3" in repr(simulation)
    assert np.array_equal(simulation.history["amplitude"], run.history["amplitude"])


def test_a_simulation_goes_on_past_its_end():
    with Simulation("bkdv", damping=lambda t: 2 * t, ts_max_time=0.5) as simulation:
        for time in 0.3, 1, 2:
            simulation.advance(time)
        assert simulation.time == simulation.history["time"][-1] == 2
        assert simulation.history["mass"] == pytest.approx(
            4 * np.exp(-0.1 * simulation.history["time"] ** 2)
        )


def test_either_field_of_j_can_be_asked_for():
    with Simulation("j", order=2) as simulation:
        simulation.advance(0.1)
        field = simulation.field()
        assert field.values == pytest.approx(exact_j(field.x, 0.1), abs=1e-6)
        assert simulation.field("K").name == "K"
        with pytest.raises(InputError, match="Ask for J or K"):
            simulation.field("eta")


def test_a_warning_is_printed_and_kept(capsys):
    with Simulation("bkdv", dm_bounds=(-20, 20)) as simulation:
        simulation.advance(1)
    output = capsys.readouterr()
    assert "wrap" in simulation.warnings[0] and "wrap" in output.err and output.out == ""


def test_after_ctrl_c_it_can_go_on(request):
    # A shell starts its background jobs deaf to Ctrl-C.
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, earlier))
    with Simulation("bkdv", eps=0, ts_dt=1e-3, ts_max_time=1e4) as simulation:
        threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
        with pytest.raises(KeyboardInterrupt):
            simulation.advance()
        simulation.advance(simulation.time + 0.01)
        field = simulation.field()
    assert np.abs(field.values - 2 * sech2(field.x - 4 * field.time)).max() < 1e-5


def test_mistakes_get_errors_that_name_keywords():
    for call, message in [
        (lambda: simulate("bkdv", o="run"), "parkdv.solve"),
        (lambda: simulate("kdv"), "Use bkdv or j"),
        (lambda: simulate("bkdv", ts_dt=0.1, ts_rtol=1e-6), "^ts_dt fixes the step, and ts_rtol"),
        (lambda: Simulation("bkdv", ts_maxtime=1), "Did you mean ts_max_time"),
        (lambda: Simulation("bkdv", dry_run=True), "parkdv.simulate"),
        (lambda: Simulation("bkdv").advance(-1), "later time"),
        (lambda: Simulation("bkdv").advance(np.nan), "finite"),
        (lambda: parkdv.resume(simulate("bkdv", ts_max_time=0)), "no files"),
    ]:
        with pytest.raises(InputError, match=message):
            call()
    with Simulation("bkdv") as simulation:
        pass
    with pytest.raises(InputError, match="closed"):
        simulation.field()


@pytest.mark.parametrize("size", [None, 500], ids=["direct", "four-step"])
def test_a_sweep_writes_no_file_and_leaks_nothing(size):
    x, written, is_listening = np.linspace(-20, 20, 200), [], []
    options = {"ts_max_time": 0.01, "history_interval": 1, "dm_size": size}

    def sweep(count):
        for eps in np.linspace(0.01, 0.1, count):
            simulate("bkdv", eps=eps, initial=(x, 2 * sech2(x)), **options)
        gc.collect()
        return tracemalloc.get_traced_memory()[0], len(os.listdir("/proc/self/fd"))

    def audit(event, arguments):
        opens_to_write = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
        if is_listening and (opens_to_write or event == "os.mkdir"):
            written.append(arguments[0])

    def transforms():
        return sum(Transform in type(each).__mro__ for each in gc.get_objects())

    sys.addaudithook(audit)
    tracemalloc.start()
    memory, descriptors = sweep(3)
    alive, handle = transforms(), _next_handles()
    is_listening.append(True)
    later_memory, later_descriptors = sweep(25)
    is_listening.clear()
    tracemalloc.stop()
    assert written == [] and later_descriptors == descriptors and transforms() <= alive
    assert later_memory - memory < 60_000  # one run's fields take 200,000 bytes
    assert all(now <= before for now, before in zip(_next_handles(), handle, strict=True))


def _next_handles():
    """MPI gives out its lowest free handles, so these rise with any that are not freed."""
    from mpi4py import MPI

    made = [MPI.COMM_SELF.Dup() for _ in range(20)], [MPI.BYTE.Dup() for _ in range(20)]
    handles = [max(each.py2f() for each in kind) for kind in made]
    for each in *made[0], *made[1]:
        each.Free()
    return handles
