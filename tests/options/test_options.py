"""The options table, on the command line and from Python, and its help."""

import json
import shlex
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.launch import ROOT

from parkdv.options.data import PythonData
from parkdv.options.help import help_text, manual_page
from parkdv.options.parsing import parse_command_line, parse_keywords
from parkdv.options.table import TABLE, for_command, for_resume
from parkdv.runtime.errors import InputError


def given_by(line):
    return parse_command_line(shlex.split(line))[0]


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("-ts_max_time 5", 5),
        ("--ts-max-time=5", 5),
        ("–eps −0.1", -0.1),
        ("-eps 0,05", 0.05),
        ("-eps 1.0D-3", 1e-3),
        ("-eps 1 -eps 1/40", 0.025),
        ("-dm_size 2^15", 32768),
        ("-dm_bounds -400pi,400pi", (-400 * np.pi, 400 * np.pi)),
        ("-dm_bounds -10, 10", (-10, 10)),
        ("-dm_bounds '[-10 10]'", (-10, 10)),
        ("-output_times '1,5;0,5'", (0.5, 1.5)),
        ("-output_times 2.5,1,1", (1, 2.5)),
        ("-max_wall_time 1-02:03:04", 93784),
        ("-max_wall_time 02:03", 123),
        ("-max_wall_time 1.5h", 5400),
        ("-dm_max_memory 1.5G", 3 * 2**29),
        ("-overwrite", True),
        ("-overwrite no", False),
        ("-perturbation -k^2", "-k^2"),
        ("-initial Soliton", "soliton"),
    ],
)
def test_value_is_read_as_typed(line, expected):
    assert list(given_by(line).values()) == [expected]


def test_a_flag_does_not_swallow_the_run():
    assert parse_command_line(["-quiet", "run", "--", "-b"]) == ({"quiet": True}, ["run", "-b"])


def test_python_values_equal_their_text():
    keywords = {
        "eps": np.float32(0.5), "dm_size": np.int64(64), "output_times": np.arange(3),
        "dm_bounds": [-1, 1], "o": Path("a b"), "max_wall_time": timedelta(hours=1), "ts_dt": None,
    }  # fmt: skip
    line = "-eps .5 -dm_size 64 -output_times 0,1,2 -dm_bounds -1,1 -o 'a b' -max_wall_time 1h"
    assert parse_keywords(keywords) == given_by(line)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("-ts_max_tme 5", "Did you mean -ts_max_time?"),
        ("-dt 0.1", "Did you mean -ts_dt?"),
        ("-eps", "needs a value"),
        ("-o -overwrite", "needs a value"),
        ("-eps nan", "not finite"),
        ("-eps 1e999", "not finite"),
        ("-eps 2i", "complex"),
        ("-ts_max_time 1,000", "thousands or decimals"),
        ("-ts_max_time -1", "zero or a positive"),
        ("-dispersion 0", "there is no soliton"),
        ("-dm_size 100.5", "whole number"),
        ("-dm_bounds 5,-5", "lower bound first"),
        ("-dm_bounds 5", "two ends"),
        ("-dm_bounds -5,5 -6", "belongs to no option"),
        ("-output_times 0,5,1,5", "decimal commas"),
        ("-output_times 0:0.1:1", "-output_interval"),
        ("-output_times 30", "the run ends at 20"),
        ("-ts_dt 0.1 -ts_rtol 1e-6", "Give one of them"),
        ("-max_wall_time 1:99", "not a time"),
        ("-ts_frame fast", "auto, moving, lab"),
        ("-damping x", "not a known name"),
        ("-order 2", "an option of j"),
        ("-wavenumber 1,2", "one -position"),
        ("-nonlinearity 0", "no soliton"),
        ("-initial sech(x) -wavenumber 2", "describe solitons"),
    ],
)
def test_bad_option_is_refused_with_the_cause(line, cause):
    with pytest.raises(InputError) as caught:
        for_command("bkdv", given_by(line))
    assert cause in str(caught.value)


def test_defaults_are_the_papers_case_and_damping_replaces_burgers():
    options = for_command("bkdv", {})
    assert (options.eps, options.perturbation, options.ts_max_time) == (0.1, "burgers", 20)
    assert for_command("bkdv", given_by("-damping 1/(1+t)")).perturbation == "none"


def stored(line):
    return json.loads(json.dumps(for_command("bkdv", given_by(line)).to_json()))


def test_resume_keeps_the_run_and_forgets_the_job():
    run = "-eps 1/3 -wavenumber 1,2 -position 0,9 -dm_bounds -pi,pi -output_times 1,2"
    resumed = for_resume(stored(f"{run} -ts_dt 0.1 -overwrite"), given_by("-ts_rtol 1e-9 -eps 1/3"))
    assert resumed == for_command("bkdv", given_by(f"{run} -ts_rtol 1e-9"))


def test_resume_refuses_a_change_to_the_physics():
    with pytest.raises(InputError, match="cannot change -eps"):
        for_resume(stored("-eps 0.1"), given_by("-eps 0.2"))


def test_options_page_is_the_generated_one():
    assert (ROOT / "docs" / "options.md").read_text(encoding="utf-8") == manual_page()


def test_help_lists_the_options_that_a_command_takes():
    def listed(command):
        return {line.split()[0] for line in help_text(command).splitlines() if line[:3] == "  -"}

    assert listed("bkdv") | listed("j") == {f"-{name}" for name in TABLE}
    assert "-order" in listed("j") - listed("bkdv")
    assert "-ts_max_time" in listed("resume") and "-eps" not in listed("resume")


def survives_storage_or_is_refused(parse, source):
    try:
        options = for_command("bkdv", parse(source))
    except InputError as refused:
        assert "\n" not in str(refused)
    else:
        resumed = for_resume(json.loads(json.dumps(options.to_json(), allow_nan=False)), {})
        for name, row in TABLE.items():
            given = getattr(options, name)
            # A run stores only a description of initial data from Python.
            stored = given.description if isinstance(given, PythonData) else given
            assert row.resume == "forgotten" or getattr(resumed, name) == stored


NAMES = st.sampled_from(list(TABLE))
PIECES = st.sampled_from([*"0159.,;:-+e^/()[] xtGh=\n~", "pi", "nan", "1e308", "true"])
TEXT = st.lists(PIECES, max_size=6).map("".join) | st.text(max_size=8)
OBJECTS = st.recursive(
    TEXT | st.floats() | st.integers() | st.booleans() | st.binary() | st.complex_numbers(),
    lambda items: st.lists(items, max_size=3),
    max_leaves=3,
)


@settings(max_examples=300)
@given(st.lists(st.tuples(NAMES.map("-{}".format) | TEXT, TEXT), max_size=2))
def test_any_command_line_gives_options_or_parkdvs_own_error(pairs):
    words = [word for pair in pairs for word in pair]
    survives_storage_or_is_refused(lambda words: parse_command_line(words)[0], words)


@settings(max_examples=200)
@given(NAMES, OBJECTS)
def test_any_keyword_gives_options_or_parkdvs_own_error(name, value):
    survives_storage_or_is_refused(parse_keywords, {name: value})
