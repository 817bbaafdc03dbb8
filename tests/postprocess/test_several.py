"""Every `analyse` from Python: one run or several, on disk or in memory, and how results show."""

import importlib
import json
import re
from dataclasses import replace
from html import unescape

import numpy as np
import pytest
from support.synthetic import in_memory

from parkdv.postprocess import c, constraints, core, decay, field, main, phi, tail
from parkdv.postprocess.analysis.naming import labels
from parkdv.postprocess.command import SCRIPTS
from parkdv.postprocess.result import drawing, output
from parkdv.runtime.errors import InputError

ODD_NAME = "<b>$1 -time 2"


@pytest.fixture(scope="module")
def j(solve, tmp_path_factory):
    path = tmp_path_factory.mktemp("several") / ODD_NAME
    wrapped = solve("j", o=path, dm_bounds=(-200, 30), dm_size=2048, ts_max_time=3, quiet=True)
    return [wrapped, solve("j", perturbation="linear", ts_max_time=4, ts_rtol=1e-6, quiet=True)]


@pytest.fixture(scope="module")
def bkdv(solve):
    options = {"ts_rtol": 1e-6, "quiet": True}
    return [solve(eps=eps, ts_max_time=0.4 / eps, **options) for eps in (0.06, 0.05, 0.04)]


def analysis(name):
    return importlib.import_module(f"parkdv.postprocess.{name}").analyse


def numbers(result):
    """The JSON of the values, without the names of the runs."""
    text = output.as_json(replace(result, notes=[], warnings=[], run_warnings=[]))
    return re.sub(r'"run": "[^"]*"', "", text)


@pytest.mark.parametrize("name", ["c", "phi", "constraints", "core", "tail", "field"])
def test_several_runs_give_what_each_gives_alone_wherever_they_are(name, j):
    analyse = analysis(name)
    together = analyse(run=[str(j[0].path), in_memory(j[1])])
    alone = [analyse(j[0]), analyse([j[1].path])]
    assert list(map(numbers, together.each)) == list(map(numbers, alone))
    assert [result.each for result in alone] == [[result] for result in alone]
    assert together.values["labels"] == ["burgers", "linear"]
    for number, result in enumerate(alone, 1):
        rows = together.columns["run"] == number
        for key, column in result.columns.items():
            np.testing.assert_array_equal(together.columns[key][rows], np.atleast_1d(column))
    assert "None" not in str(together) and "wrap" in together.run_warnings[0]


@pytest.mark.parametrize("name", ["decay", "phase", "late"])
def test_a_study_gives_the_same_from_paths_and_from_memory(name, bkdv):
    analyse = analysis(name)
    from_memory = analyse(runs={run.options["eps"]: in_memory(run) for run in bkdv})
    assert numbers(from_memory) == numbers(analyse(run.path for run in bkdv))
    assert "None" not in str(from_memory)


def test_a_study_takes_a_lone_run_and_its_legend_names_eps(bkdv):
    alone, together = decay.analyse(bkdv[1].path), decay.analyse(bkdv)
    assert numbers(alone) == numbers(decay.analyse(bkdv[1:2])) == numbers(together.each[1])
    legend = [curve.label for curve in together.panels[0].curves]
    assert legend == ["ε = 0.06", "ε = 0.05", "ε = 0.04"]


def test_labels_tell_runs_of_one_eps_apart(solve):
    start = {"ts_max_time": 0, "quiet": True}
    plain, tight = solve(ts_rtol=1e-6, **start), solve(ts_rtol=1e-9, **start)
    landau = solve(perturbation="landau", eps=0.2, dm_bounds=(-30, 30), **start)
    assert labels([plain, tight]) == ["ε = 0.1, ts_rtol = 1e-06", "ε = 0.1, ts_rtol = 1e-09"]
    assert labels([plain, landau]) == ["ε = 0.1, burgers", "ε = 0.2, landau"]
    steeper = solve(nonlinearity=12, eps=0.2, **start)
    assert labels([plain, steeper]) == ["ε = 0.1, nonlinearity = 6", "ε = 0.2, nonlinearity = 12"]
    assert labels([plain, in_memory(plain)]) == ["run 1, ε = 0.1", "run 2, ε = 0.1"]


def test_the_command_joins_several_runs_too(j, bkdv, tmp_path, capsys):
    csv, svg = tmp_path / "a.csv", tmp_path / "a.svg"
    paths = [str(j[0].path), str(bkdv[0].path)]
    assert main(["core", *paths, "-json", "-csv", str(csv), "-plot", str(svg)]) == 0
    found = json.loads(capsys.readouterr().out)["runs"]
    table = np.genfromtxt(csv, delimiter=",", names=True)
    assert table["J_N"][table["run"] == 2].tolist() == found[1]["J_N"]
    assert np.isnan(table["J_N"][table["run"] == 1]).all() and "J_N" not in found[0]
    with pytest.raises(InputError, match="an animation shows one run"):
        main(["field", *paths, "-plot", str(tmp_path / "a.gif")])
    with pytest.raises(InputError, match="21 panels"):
        drawing.save_figure(field.analyse(bkdv[0]).panels[:1] * 21, svg)


def test_no_message_sends_a_run_in_memory_to_a_command(j, bkdv, solve):
    early = in_memory(solve("j", ts_max_steps=5, quiet=True))
    unfinished = in_memory(solve(ts_max_steps=5, quiet=True))
    texts = [*core.analyse(early).run_warnings, *c.analyse(in_memory(j[1]), 4).warnings]
    assert texts[0] == "the j run in memory has not reached its end time."
    for script, run, time in (phi, early, None), (tail, unfinished, None), (decay, unfinished, 9):
        with pytest.raises(InputError, match=r"Run it again with ts_max_time=\d+\.") as caught:
            script.analyse(run, time)
        texts.append(str(caught.value))
    with pytest.raises(InputError, match=r"parkdv.simulate\('j'\)"):
        c.analyse(in_memory(bkdv[0]))
    assert not [text for text in texts if "resume" in text or "None" in text]


@pytest.mark.parametrize(
    ("name", "keyword", "value", "in_python", "in_command"),
    [
        ("phi", "cut", 3, "^cut=3 is not", "^-cut 3 is not"),
        ("c", "time", 0, r"Give time=3\.", r"Give -time 3\."),
        ("core", "time", 1, r"with output_times=1\.", r"with -output_times 1\."),
        ("constraints", "time", 7, "so time=7 is too late", "so -time 7 is too late"),
        ("constraints", "time", -1, "^time is -1", "^-time: "),
        ("field", "window", "100,200", "^window holds no", "^-window holds no"),
    ],
)
def test_errors_name_keywords_in_python_and_flags_in_the_command(
    j, name, keyword, value, in_python, in_command
):
    analyse = analysis(name)
    with pytest.raises(InputError, match=in_python):
        analyse(j[0], **{keyword: value})
    with pytest.raises(InputError, match=in_command):
        main([name, str(j[0].path), f"-{keyword}={value}"])


def test_an_error_says_which_run_and_keeps_a_command_whole(j):
    with pytest.raises(InputError, match=r"^in run 2 of 2, .* no checkpoint at t = 4"):
        c.analyse(j[::-1], time=4)
    with pytest.raises(
        InputError, match=rf"parkdv resume '.*{re.escape(ODD_NAME)}' -ts_max_time 7"
    ):
        constraints.analyse(j[0], 7)


@pytest.mark.parametrize("name", SCRIPTS)
@pytest.mark.parametrize(
    ("given", "message"), [([], "no run"), (None, "NoneType is not"), ([[3]], "list is not")]
)
def test_what_is_no_run_is_refused(name, given, message):
    with pytest.raises(InputError, match=message):
        analysis(name)(given)


def test_field_takes_times_and_a_window_as_python_users_write_them(bkdv):
    end = bkdv[0].times[-1]
    assert field.analyse(bkdv[0], time=0).values["time"] == [0]
    found = field.analyse(bkdv[0], time=np.array([end, 0]), window=np.array([0, np.inf])).values
    assert found["time"] == [end, 0] and min(found["x"][0]) >= 0
    with pytest.raises(InputError, match="two ends"):
        field.analyse(bkdv[0], window=[5])


def test_a_result_has_a_short_repr_and_shows_its_numbers_and_warnings_as_text(j):
    result = c.analyse(j[0].path)
    assert re.fullmatch(r"<Result c: .* at t̃ = 3, burgers, \d warnings>", repr(result))
    page = result._repr_html_()
    assert "<b>" not in page and ODD_NAME in unescape(page)
    for text in f"{result.values['slope']:.10f}", j[0].warnings[0], result.warnings[0]:
        assert text in unescape(page) and text in str(result)
