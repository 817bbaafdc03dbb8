"""`parkdv paper`: the whole command on two ranks, and a scorecard that can fail."""

import math
import re
import shutil
from html import unescape
from html.parser import HTMLParser

import numpy as np
import pytest
from support.launch import ROOT
from support.launch import parkdv as command

import parkdv
from parkdv import paper
from parkdv.postprocess.published import points
from parkdv.postprocess.report import page, writer
from parkdv.postprocess.report.cases import Cases
from parkdv.postprocess.report.claim import bounded, closed_form, misprint, rounded
from parkdv.postprocess.report.errata import ERRATA, LAST_DIGITS
from parkdv.postprocess.report.scorecard import Scorecard
from parkdv.runtime.errors import InputError


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    directory = tmp_path_factory.mktemp("paper") / "a <b>"
    return directory, command("paper", "-o", directory, ranks=2, timeout=290).stdout


def row(printed, start):
    (line,) = (line for line in printed.splitlines() if line.strip().startswith(start))
    return re.split(r"\s{2,}", line.strip())


def by_source(printed):
    return re.split(r"^(?:From|Read from) .*$", printed, flags=re.MULTILINE)[1:]


def verdicts(printed):
    return re.findall(r"  (agrees|last digit|erratum \d+|FAILS)$", printed, re.MULTILINE)


def spoil(run, monkeypatch):
    """Shift and scale every field and column of the run, by more at later times."""
    at = run.at

    def spoilt(time, name=None):
        field = at(time, name)
        field.values = (1.1 + time / 50) * np.roll(field.values, round((1 + time) / field.spacing))
        return field

    monkeypatch.setattr(run, "at", spoilt)
    t = run.history["time"]
    changed = {name: 1.3 * column + 0.01 * t for name, column in run.history.items()}
    monkeypatch.setattr(run, "history", changed | {"time": t})


def test_nothing_fails_and_a_last_digit_is_called_one(done):
    _, printed = done
    assert "FAILS" not in printed and printed.count("none fail") == 1
    _, published, computed, _, verdict = row(printed, "c from J_θ(0)")
    assert (published, verdict) == ("0.0451", "last digit")
    assert float(computed) == pytest.approx((1 - math.pi**2 / 18) / 10, abs=1e-6)
    assert row(printed, "∫x²φ")[1::3] == ["0.153", "agrees"]


def test_the_scorecard_the_report_and_the_manual_list_the_same_errata(done):
    directory, printed = done
    wanted = [(str(number), text) for number, text in enumerate(ERRATA.values(), 1)]
    manual = (ROOT / "docs" / "theory.md").read_text().partition("## Errata of the paper")[2]
    for text in manual, printed.partition("\nErrata\n")[2]:
        items = re.findall(r"^ *(\d+)\. (.*(?:\n +(?!\d+\. )\S.*)*)", text, re.MULTILINE)
        assert [(number, " ".join(item.split())) for number, item in items] == wanted
        assert LAST_DIGITS in " ".join(text.split())
    report = (directory / "report.html").read_text(encoding="utf-8")
    items = re.findall("<li>(.*)</li>", re.sub("<sub>(.*?)</sub>", r"_\1", report))
    assert list(map(unescape, items)) == list(ERRATA.values())
    in_rows = re.findall(r"  erratum (\d+)$", printed, re.MULTILINE)
    assert sorted(in_rows, key=int) == [number for number, _ in wanted]
    assert f" {len(ERRATA)} are errata" in printed


def test_each_source_is_counted_apart_as_the_manual_says(done):
    printed = done[1].partition("\nErrata\n")[0]
    counted = [len(verdicts(part)) for part in by_source(printed)]
    stated = re.search(r"(\d+) rows come from the runs, (\d+) from .* (\d+) are read", done[1])
    manual = (ROOT / "docs" / "postprocessing.md").read_text().partition("| Source | Rows |")[2]
    assert counted == list(map(int, stated.groups()))
    assert counted == list(map(int, re.findall(r"\| (\d+) \|", manual)[:3]))


def test_every_row_from_the_runs_fails_when_the_runs_are_wrong(done, monkeypatch):
    """A row that compared a number with itself would survive this."""
    cases = Cases(done[0])
    for run in cases.runs.values():
        spoil(run, monkeypatch)
    from_runs, *others = (
        {row[0]: row[-1] for table in tables for row in table.rows}
        for tables in Scorecard(cases).tables.values()
    )
    assert [what for what, verdict in from_runs.items() if verdict != "FAILS"] == []
    assert not any("FAILS" in rows.values() for rows in others)


def test_the_numbers_that_the_errata_quote_are_right():
    steps = np.diff(points("fig1_eta_t10")[0]) / (800 * math.pi / 2**16)
    assert steps == pytest.approx(steps.round(), abs=1e-6) and steps.round().min() == 1
    assert f"{800 * math.pi / 2**16:.4f}" in ERRATA["grid"]
    x = np.linspace(0.2, 0.3, 1001)
    phi = parkdv.theory.phi(x)
    assert f"peaks at {phi.max():.5f}, at x = {x[phi.argmax()]:.3f}" in ERRATA["phi_figure"]
    assert f"peaks at {points('fig4_phi_t5')[1].max():.3f}," in ERRATA["phi_figure"]
    tau, drawn = points("fig5_amplitude_m1")
    assert np.abs(parkdv.theory.amplitude_m1(10 * tau, 0.1) - drawn).max() > 1e-3


def test_the_plotted_points_are_met(done):
    _, printed = done
    assert float(row(printed, "Figure 1")[2]) < 1e-8
    assert float(row(printed, "Figure 3: J at t̃ = 2")[2]) < 1e-7


def test_the_bkdv_case_is_on_the_papers_grid(done):
    field = parkdv.open_run(done[0] / "bkdv").at(20)
    assert len(field.x) == 2**15
    assert field.bounds == pytest.approx((-400 * math.pi, 400 * math.pi))


def test_the_report_holds_six_figures_and_needs_no_other_file(done):
    directory, _ = done
    links = []

    class Links(HTMLParser):
        def handle_starttag(self, tag, attrs):
            links.extend(value for name, value in attrs if name in ("src", "href"))

    Links().feed((directory / "report.html").read_text(encoding="utf-8"))
    assert len(links) == 6 and all(link.startswith("data:image/png;base64,") for link in links)
    for name in (*(f"figure{n}" for n in range(1, 6)), "position"):
        assert (directory / f"{name}.pdf").read_bytes().startswith(b"%PDF")


def test_coarse_steps_fail_the_scorecard_and_the_command(tmp_path, capsys):
    assert paper.main(["-o", str(tmp_path), "-ts_rtol", "1e-3"]) == 3
    printed = capsys.readouterr().out
    assert row(printed, "c from J_θ(0)")[-1] == row(printed, "Figure 1")[-1] == "FAILS"
    assert row(printed, "I₁")[-1] == "agrees"
    assert 'class="FAILS"' in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_second_call_uses_the_finished_runs_again(done, tmp_path, monkeypatch):
    directory = shutil.copytree(done[0], tmp_path / "moved")
    kept = {path: path.stat().st_mtime_ns for path in directory.glob("*/*.h5")}
    reported = []
    monkeypatch.setattr(writer, "write_report", lambda path: not reported.append(path))
    assert paper.main(["-o", str(directory)]) == 0
    assert reported == [directory]
    assert kept == {path: path.stat().st_mtime_ns for path in directory.glob("*/*.h5")}
    with pytest.raises(InputError, match="other options"):
        paper.main(["-o", str(directory), "-ts_dt", "0.001"])


def test_another_run_in_the_directory_is_refused_before_any_work(tmp_path):
    parkdv.solve("j", o=tmp_path / "k", ts_max_time=0, quiet=True)
    with pytest.raises(InputError, match="-overwrite"):
        paper.main(["-o", str(tmp_path)])
    assert [path.name for path in tmp_path.iterdir()] == ["k"]


def test_a_bad_option_gets_one_message_from_two_ranks():
    assert command("paper", "-overwite", ranks=2, status=2).stderr.count("mean -overwrite") == 1


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        (closed_form("", "1/3", 0.33333, 1e-4), "agrees"),
        (closed_form("", "1/3", 0.333, 1e-4), "FAILS"),
        (closed_form("", "1/3", math.nan, 1e-4), "FAILS"),
        (rounded("", "0.15", 0.154, 0.154, 1e-6), "agrees"),
        (rounded("", "0.15", 0.156, 0.156, 1e-6), "last digit"),
        (rounded("", "0.15", 0.166, 0.166, 1e-6), "FAILS"),
        (rounded("", "0.15", 0.156, 0.154, 1e-6), "FAILS"),
        (rounded("", "0.15", 0.151, 0.154, 1e-6), "FAILS"),
        (misprint("", "2", -2.0, -2, 1e-6, "moments"), "erratum 1"),
        (misprint("", "2", -2.1, -2, 1e-6, "moments"), "FAILS"),
        (bounded("", "< 1", 1.1, 1), "FAILS"),
    ],
)
def test_an_erratum_excuses_the_paper_but_never_the_computation(claim, verdict):
    assert claim.verdict == verdict


def test_text_in_the_report_stays_text():
    assert page.element("p", "<b>&\n") == "<p>&lt;b&gt;&amp;\\n</p>"
