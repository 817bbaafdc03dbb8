"""The parts of the scripts that need no run: arguments, thinning, and the files they write."""

import json
import re
import xml.etree.ElementTree as ElementTree

import matplotlib
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from parkdv.postprocess import main
from parkdv.postprocess.command import SCRIPTS
from parkdv.postprocess.published import points
from parkdv.postprocess.result import Curve, Panel, Result, ResultTable, drawing, literal, output
from parkdv.postprocess.result.labels import ETA, Quantity, X
from parkdv.postprocess.result.thinning import extremes, thin
from parkdv.runtime.errors import InputError


def result(**parts):
    return Result(**{"title": "", "tables": [], "values": {}, "columns": {}, "panels": []} | parts)


@settings(max_examples=40)
@given(st.integers(1, 20_000), st.integers(4, 500), st.integers(0, 2**32))
def test_thinning_keeps_the_ends_and_both_extremes(size, most, seed):
    y = np.random.default_rng(seed).normal(size=size)
    kept = thin(y, most)
    assert len(kept) <= most
    assert np.all(np.diff(kept) > 0)
    assert {0, size - 1, y.argmin(), y.argmax()} <= set(kept)


def test_thinning_keeps_every_lone_spike_among_a_million_points():
    y, spikes = np.zeros(2**20), np.arange(777, 2**20, 10_007)
    y[spikes] = (-1.0) ** spikes
    y[5] = np.nan
    assert set(spikes) <= set(thin(y))


def test_a_picture_keeps_a_spike_narrower_than_a_pixel():
    x = np.linspace(0, 8, 8001)
    y = np.where(np.arange(x.size) == 2345, -3.0, 0.5)
    row = extremes(x, y, np.arange(-2.0, 8.0))
    np.testing.assert_array_equal(row, [np.nan, np.nan, 0.5, 0.5, -3, 0.5, 0.5, 0.5, 0.5])


def test_json_is_strict_and_has_null_for_what_does_not_exist():
    values = {"a": np.array([1.0, np.nan]), "b": {"c": np.float64(np.inf)}, "d": (None, 2)}
    text = output.as_json(result(values=values, warnings=["φ wraps"]))
    assert json.loads(text, parse_constant=pytest.fail) == {
        "a": [1.0, None],
        "b": {"c": None},
        "d": [None, 2],
        "notes": [],
        "warnings": ["φ wraps"],
    }


def test_csv_reads_back_exactly(tmp_path):
    x = np.random.default_rng(1).normal(size=70_000)
    output.write_csv(result(columns={"x": x, "y": 1 / x}), tmp_path / "a.csv")
    table = np.loadtxt(tmp_path / "a.csv", delimiter=",", skiprows=1)
    assert (tmp_path / "a.csv").read_text().startswith("x,y\n")
    np.testing.assert_array_equal(table, np.c_[x, 1 / x])


def test_tables_align_past_combining_marks_and_spell_out_control_characters():
    table = ResultTable(("t̃", "n"), ("", "d"), [("a\x1b[2J", 1), ("b", None)])
    assert str(table).splitlines() == [
        "  t̃         n",
        "  a\\x1b[2J  1",
        "  b         —",
    ]


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    (tmp_path / "a.csv").write_text("old")
    with pytest.raises(ZeroDivisionError), output.writing(tmp_path / "a.csv") as aside:
        aside.write_text(f"{1 / 0}")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a.csv": "old"}


@pytest.mark.parametrize("name", [r"_a$\frac{$b", "a<b>&amp;^%#"])
def test_a_name_in_a_legend_stays_text_whatever_the_users_settings(tmp_path, name):
    panel = Panel("$x$", "$y$", [Curve([0, 1], [0, 1], literal(name))])
    with matplotlib.rc_context({"text.usetex": True}):
        drawing.save_figure([panel], tmp_path / "a.svg")
    ElementTree.parse(tmp_path / "a.svg")
    assert (tmp_path / "a.svg").read_text().count("STIXGeneral-Regular") >= len(name)


def test_a_pdf_has_no_type_3_fonts(tmp_path):
    drawing.save_figure([Panel(r"$\theta$", "J", [Curve([0, 1], [0, 1])])], tmp_path / "a.pdf")
    data = (tmp_path / "a.pdf").read_bytes()
    assert data.startswith(b"%PDF") and b"/FontFile2" in data and b"/Type3" not in data


@pytest.mark.parametrize("name", SCRIPTS)
def test_help_lists_every_option(name, capsys):
    assert main([name, "--help"]) == 0
    listed = re.findall(r"^  -(\w+)", capsys.readouterr().out, re.MULTILINE)
    assert {"time", "json", "csv", "plot", *SCRIPTS[name].options} <= set(listed)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "needs the name of a script"),
        ("decai run", "Did you mean decay"),
        ("c", "needs a run directory"),
        ("c run --jsno", "Did you mean -json"),
        ("c run -time", "needs a value"),
        ("c run -csv -json", "needs a value"),
        ("c run -time nan", "not finite"),
        ("c run -time=-1", "out of range"),
        ("c run -plot a.gif", r"\.png, \.pdf, \.svg"),
        ("c run -plot nowhere/a.png", "does not exist"),
        ("c run -csv .", "is a directory"),
        ("c run -csv a.png -plot ./a.png", "the same file"),
        ("c run -csv history.h5", "a run's own files"),
        ("c run -panel 1", "Give -plot"),
        ("c .", "holds no checkpoint"),
    ],
)
def test_bad_arguments_are_refused_with_a_remedy(words, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        main(words.split())
    assert not list(tmp_path.iterdir())


def test_the_published_m2_curve_is_the_papers_formula():
    tau, height = points("fig5_amplitude_m2")
    b = 1 + 16 * tau / 15
    np.testing.assert_allclose(height, 2 / b * (1 + 0.1 * (2 / 9 * b**0.5 - 16 / 45 / b)), 1e-12)


def drawn(tmp_path, monkeypatch, panels, **options):
    """The figure, as it was laid out for its file."""
    figures, save = [], drawing.Figure.savefig
    monkeypatch.setattr(
        drawing.Figure, "savefig", lambda f, *a, **k: (figures.append(f), save(f, *a, **k))
    )
    result(panels=panels).plot(tmp_path / "figure.png", dpi=100, **options)
    return figures[0]


def test_panels_have_letters_and_no_legend_covers_an_axis(tmp_path, monkeypatch):
    x = np.linspace(0, 1, 9)
    crowded = [Curve(x, np.sin(n * x), f"a long name, number {n}") for n in range(9)]
    figure = drawn(tmp_path, monkeypatch, [Panel(X, ETA, crowded, "title"), Panel(X, ETA, crowded)])
    assert [axes.texts[0].get_text() for axes in figure.axes] == ["(a)", "(b)"]
    for legend in (axes.get_legend().get_window_extent() for axes in figure.axes):
        assert not any(legend.overlaps(axes.bbox) for axes in figure.axes)
        assert figure.bbox.contains(*legend.p0) and figure.bbox.contains(*legend.p1)


def test_the_users_names_and_units_reach_axes_and_legends(tmp_path, monkeypatch, capsys):
    curves = [Curve([0, 1], [0, 1], Quantity("t", value=5))]
    panel = Panel(X, Quantity("x", "κ", is_inverse=True), curves)
    names = {"x_label": r"$\zeta$", "x_unit": "km", "t_unit": "$ h", "eta_unit": "m"}
    (axes,) = drawn(tmp_path, monkeypatch, [panel], **names).axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == (r"$\zeta$ (km)", "κ (1/km)")
    assert axes.get_legend().get_texts()[0].get_text() == r"$t$ = 5 \$ h"
    assert "eta_unit is not used" in capsys.readouterr().err


@pytest.mark.parametrize(
    "options, message",
    [
        ({"x_label": r"$\nosuch$"}, "x_label: the mathematics"),
        ({"x_label": "x" * 999}, "at most"),
        ({"y_label": "y"}, "no keyword y_label"),
        ({"panel": 2}, "Give panel=1"),
    ],
)
def test_a_figure_that_cannot_be_drawn_is_refused(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        result(panels=[Panel(X, ETA)]).plot(tmp_path / "figure.png", **options)
    assert not list(tmp_path.iterdir())
