"""`parkdv paper`: the whole command on two ranks, and a scorecard that can fail."""

import math
import re
import shutil
from html.parser import HTMLParser

import pytest
from support.launch import parkdv as command

import parkdv
from parkdv import paper
from parkdv.postprocess.report import page, writer
from parkdv.postprocess.report.claim import bounded, closed_form, misprint, rounded
from parkdv.runtime.errors import InputError


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    directory = tmp_path_factory.mktemp("paper") / "a <b>"
    return directory, command("paper", "-o", directory, ranks=2, timeout=290).stdout


def row(printed, start):
    (line,) = (line for line in printed.splitlines() if line.strip().startswith(start))
    return re.split(r"\s{2,}", line.strip())


def test_nothing_fails_and_the_known_errata_are_named(done):
    _, printed = done
    assert "FAILS" not in printed and printed.count("none fail") == 1
    _, published, computed, _, verdict = row(printed, "c from J_θ(0)")
    assert (published, verdict) == ("0.0451", "erratum")
    assert float(computed) == pytest.approx((1 - math.pi**2 / 18) / 10, abs=1e-6)
    assert row(printed, "∫x²φ")[1::3] == ["0.153", "agrees"]
    assert "The paper has 0.0451 for c from J_θ(0), t̃ = 5. To three figures c is 0.0452." in printed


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
        (rounded("", "0.15", 0.156, 0.156, 1e-6), "FAILS"),
        (rounded("", "0.15", 0.151, 0.154, 1e-6), "FAILS"),
        (misprint("", "2", -2.0, -2, 1e-6, "the sign"), "erratum"),
        (misprint("", "2", -2.1, -2, 1e-6, "the sign"), "FAILS"),
        (bounded("", "< 1", 1.1, 1), "FAILS"),
    ],
)
def test_an_erratum_excuses_the_paper_but_never_the_computation(claim, verdict):
    assert claim.verdict == verdict


def test_text_in_the_report_stays_text():
    assert page.element("p", "<b>&\n") == "<p>&lt;b&gt;&amp;\\n</p>"
