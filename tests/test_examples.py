"""Every example runs, passes its own check, and saves its figure. The site builds from them."""

import runpy
import shutil

import matplotlib.pyplot as plt
import pytest
from support.launch import ROOT, python

EXAMPLES = sorted((ROOT / "examples").glob("*.py"))


@pytest.mark.parametrize("script", EXAMPLES, ids=lambda script: script.stem)
def test_an_example_passes_its_check_and_draws(script, tmp_path, monkeypatch):
    source = script.read_text()
    assert "assert " in source and f"(examples/{script.name})" in (ROOT / "README.md").read_text()
    if "mpirun" in source:
        python(script, ranks=2, cwd=tmp_path, env={"MPLBACKEND": "agg"})
    else:
        monkeypatch.chdir(tmp_path)
        plt.switch_backend("agg")
        runpy.run_path(script)
        plt.close("all")
    assert (tmp_path / f"{script.stem}.png").read_bytes().startswith(b"\x89PNG")


def test_the_site_builds_without_a_warning(tmp_path):
    for folder in "docs", "examples":
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("gallery"))
    for page in "README.md", "CONTRIBUTING.md":
        shutil.copy(ROOT / page, tmp_path)
    # The test above runs the examples.
    python("-m", "sphinx", "-W", "-D", "plot_gallery=0", "docs", "site", cwd=tmp_path)
    pages = {path.stem: path.read_text() for path in (tmp_path / "site").rglob("*.html")}
    assert {script.stem for script in EXAMPLES} < pages.keys()
    assert "The trace formulas for" in pages["reference"] and 'class="math' in pages["theory"]
    assert "η<sub>xxx</sub>" in pages["theory"] and "$$" not in pages["theory"]
    assert "absorb" in (tmp_path / "site" / "searchindex.js").read_text()
