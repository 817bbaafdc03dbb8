"""The manual's commands and examples run as they are written, and its links lead somewhere."""

import math
import re
import shlex
import subprocess
import sys

import pytest
from support import slurm
from support.launch import ROOT, environment, on_own_core, python

import parkdv

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", (ROOT / page).read_text(), re.MULTILINE | re.DOTALL)


def shell(script, directory, env):
    done = subprocess.run(
        [*on_own_core(), "bash", "-ec", script],
        cwd=directory,
        env=env,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert done.returncode == 0, script + done.stdout
    return done.stdout


def test_the_readme_runs(tmp_path):
    (_, install), (_, first_run), (_, on_ranks) = blocks("README.md")
    # These would run this very test again, so make only says what it would do.
    plan = shell(install.replace("make ", "make --dry-run "), ROOT, environment())
    assert "parkdv paper" in plan and "pytest" in plan
    (tmp_path / ".venv").symlink_to(sys.prefix)
    (tmp_path / "jobs").symlink_to(ROOT / "jobs")
    with slurm.one_node() as cluster:
        cluster.finish(shell(first_run + on_ranks, tmp_path, cluster.env).split()[-1])
    assert (tmp_path / "field.png").read_bytes().startswith(b"\x89PNG")
    assert [parkdv.open_run(path).finished for path in (tmp_path / "runs").iterdir()] == [True] * 3


def test_the_tutorial_runs_and_prints_what_it_shows(tmp_path):
    output = ""
    for language, text in blocks("docs/tutorial.md"):
        if language == "text":
            assert re.search(".*".join(map(re.escape, text.strip().split("…"))), output), output
        else:
            script = text if language == "sh" else f"python -c {shlex.quote(text)}"
            output = shell(script, tmp_path, environment(MPLBACKEND="agg"))
    assert {"profiles.png", "shelf.png", "decay.pdf"} <= {path.name for path in tmp_path.iterdir()}


def test_the_examples_of_terms_run_without_a_warning(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    script = "".join(text for _, text in blocks("docs/terms.md")).replace("\\\n", "")
    commands = filter(None, (shlex.split(line, comments=True) for line in script.splitlines()))
    for _, problem, *words in commands:
        run = parkdv.solve(
            problem, **{k[1:]: v for k, v in zip(words[::2], words[1::2], strict=True)}
        )
        assert run.finished and run.warnings == []
    assert len(list(tmp_path.iterdir())) == 7


def test_the_page_on_scattering_runs(tmp_path):
    (_, commands), (_, script) = blocks("docs/scattering.md")
    assert "holds 4 solitons" in shell(commands, tmp_path, environment())
    exec(script, found := {})
    assert found["mass"].solitons + found["mass"].radiation == pytest.approx(-60 * math.pi**0.5)


def test_the_python_examples_run_on_two_ranks(tmp_path):
    python("-c", "".join(text for _, text in blocks("docs/python.md")), ranks=2, cwd=tmp_path)
    assert parkdv.open_run(tmp_path / "run").times.tolist() == [0, 2, 4, 6]
    assert parkdv.open_run(tmp_path / "hump-0.05").finished


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_pages_and_headings_that_exist(page):
    assert page.name == "README.md" or f"({page.relative_to(ROOT)})" in PAGES[0].read_text()
    for path, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            slugs = [
                re.sub(r"[^\w\u0300-\u036f\- ]", "", text.lower()).replace(" ", "-")
                for text in headings
            ]
            assert anchor in slugs
