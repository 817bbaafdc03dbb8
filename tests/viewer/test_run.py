"""A run reads alike on disk and in memory, and shows itself briefly."""

import pickle
from xml.etree import ElementTree

import numpy as np
import pytest
from mpi4py import MPI
from support.synthetic import header_at, history_to, points_of, wave, write

from parkdv.cli import main
from parkdv.runtime.errors import InputError
from parkdv.viewer.directory import RunDirectory
from parkdv.viewer.reader import Run, open_run

LAST = dict(finished=True, warnings=["it <wraps> & $grows$"], state={"localized": True})


def snapshot(time, size=64, **changes):
    return header_at(time, size, **changes), {"eta": wave(points_of(size), time)}


def in_memory():
    return Run.in_memory([snapshot(0, 48), snapshot(1.2, **LAST)], history_to(1.2).columns())


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("run")
    with RunDirectory.create(path, MPI.COMM_SELF, False, print) as directory:
        write(directory, MPI.COMM_SELF, 0, size=48)
        write(directory, MPI.COMM_SELF, 1.2, **LAST)
    return path


@pytest.fixture(params=["disk", "memory"])
def run(request, path):
    return open_run(path) if request.param == "disk" else in_memory()


def assert_is_the_run(run):
    assert (run.problem, run.fields, run.finished) == ("bkdv", ("eta",), True)
    assert (run.options["eps"], run.warnings, run.convergence) == (0.1, LAST["warnings"], None)
    assert list(run.times) == [0, 1.2]
    assert isinstance(run.history, dict) and list(run.history["mass"]) == [0, 1, 2, 2.4]
    for time, size in (0, 48), (1.2, 64):
        field = run.at(time)
        assert np.array_equal(field.x, points_of(size)) and field.periodic == (time == 0)
        assert np.array_equal(field.values, wave(field.x, time))


def test_a_run_reads_alike_anywhere_and_after_pickling(run):
    assert_is_the_run(run)
    assert_is_the_run(pickle.loads(pickle.dumps(run)))


def test_changing_an_array_leaves_the_run_as_it_was(run):
    history, field = run.history, run.at(1.2)
    handed = [run.times, field.x, field.values, history["mass"], history.get("mass")]
    for columns in history, dict(history), {**history}, history.copy(), history | {}:
        handed += [*columns.values(), *(values for _, values in columns.items())]
    for array in handed:
        array += 1
    assert_is_the_run(run)


def test_a_column_may_be_added_but_is_not_replaced_in_silence(run):
    run.history["tau"] = 0.1 * run.history["time"]
    assert run.history["tau"][-1] == 0.12
    with pytest.warns(UserWarning, match="replaces the history's column 'time'"):
        run.history["time"] *= 2
    assert run.history["time"][-1] == 2.4


def test_a_run_in_memory_shares_nothing_with_its_maker():
    (header, fields), history, bars = snapshot(0), {"time": np.zeros(1)}, {"field": 1e-9}
    run = Run.in_memory([(header, fields)], history, bars)
    fields["eta"][:] = history["time"][:] = bars["field"] = 7
    header.state["localized"] = True
    assert np.array_equal(run.at(0).values, wave(points_of(64), 0)) and run.at(0).periodic
    assert (run.path, run.history["time"][0], run.convergence) == (None, 0, {"field": 1e-9})


@pytest.mark.parametrize(
    "snapshots", [[], [snapshot(1), snapshot(1)], [(header_at(0), {"eta": np.zeros(32)})]]
)
def test_snapshots_out_of_order_or_in_part_are_refused(snapshots):
    with pytest.raises(ValueError, match=r"increasing|whole"):
        Run.in_memory(snapshots, {"time": np.zeros(1)})


def test_a_run_in_memory_speaks_of_no_files():
    with pytest.raises(InputError) as caught:
        in_memory().at(5)
    assert str(caught.value) == (
        "the bkdv run in memory (ε = 0.1) has no field at t = 5. The nearest are at 0, 1.2. "
        "Use one of them, or run again with ts_max_time=5."
    )
    assert Run.in_memory([snapshot(0, problem="j")], {}).label == "the j run in memory"


def test_the_command_line_names_flags_where_python_names_keywords(path, capsys):
    assert main(["post", "field", str(path), "-time", "0.7"]) == 2
    assert "run again with -output_times 0.7." in capsys.readouterr().err
    with pytest.raises(InputError, match=r"run again with output_times=0.7\."):
        open_run(path).at(0.7)


def shown(item):
    return list(ElementTree.fromstring(f"<div>{item._repr_html_()}</div>").itertext())


def test_runs_fields_and_histories_show_themselves(run):
    assert repr(run).endswith(": 2 times to t = 1.2, finished, 1 warning>")
    assert repr(run.history) == "<History of 4 rows: time, mass>"
    assert {"0.1", "0, 1.2", *LAST["warnings"]} <= {*shown(run)}
    assert shown(run.history)[1:] == "time mass 0 0 0.5 1 1 2 1.2 2.4".split()  # noqa: SIM905
    field = run.at(0)
    assert f"{field.values.max():.6g} at x = {field.x[field.values.argmax()]:g}" in shown(field)
