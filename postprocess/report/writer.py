"""Everything that `parkdv paper` prints and writes once its runs have finished."""

import textwrap
from pathlib import Path

import parkdv
from parkdv.postprocess.analysis.naming import recorded_warnings
from parkdv.postprocess.report import figures, page
from parkdv.postprocess.report.cases import CASES, Cases
from parkdv.postprocess.report.errata import ERRATA, LAST_DIGITS
from parkdv.postprocess.report.scorecard import Scorecard
from parkdv.postprocess.result import ResultTable, drawing, printable
from parkdv.postprocess.result.output import writing

_ABOUT = (
    "The results of P. W. Hammerton & D. K. Grundy, Amplitude decay of solitary waves, computed by "
    "parkdv {version}. The published points and numbers are theirs."
)
_ROWS = "The scorecard below has a row for each number or curve that the paper states."
_MARKS = (
    "The figures have the paper's numbers. Solid lines and dots are computed here, and broken "
    "lines are theory. Circles are the paper's own computed points, and crosses are those of its "
    "formulas."
)
_HOW_TO_READ = (
    "A computed value fails if it misses the exact value, or if it misses the published one by "
    "more than a unit of the last digit and that is no known erratum. Where the paper gives a "
    "closed form, the exact value is that closed form. Not checked: the correction that the paper "
    "makes to a formula of another paper, whose variables it does not define."
)


def write_report(directory: Path) -> bool:
    """Print the scorecard, write the figures and report.html, and say whether nothing fails."""
    cases = Cases(directory)
    scorecard = Scorecard(cases)
    about = _ABOUT.format(version=parkdv.__version__)
    print(textwrap.fill(about, 100), _scorecard_text(scorecard), sep="\n\n", flush=True)

    pictures = []
    for figure in figures.figures(cases):
        for suffix in (".png", ".pdf"):
            drawing.save_figure(figure.panels, directory / f"{figure.name}{suffix}")
        pictures.append(page.figure(directory / f"{figure.name}.png", figure.title, figure.caption))
    warnings = recorded_warnings(list(cases.runs.values()))
    tables = [page.element("p", _HOW_TO_READ)]
    for source, group in scorecard.tables.items():
        tables += [page.element("h3", source), *map(page.table, group)]
    counts = " ".join(scorecard.summary.splitlines())
    summary = [page.element("p", text) for text in (about, f"{_ROWS} {counts}")]
    sections = {
        "Summary": [*summary, page.table(scorecard.counts)],
        "Warnings": [page.element("p", warning) for warning in warnings],
        "Figures": [page.element("p", _MARKS), *pictures],
        "Scorecard": tables,
        "Errata": [page.numbered(ERRATA.values()), page.element("p", LAST_DIGITS)],
        "Runs": [page.table(_runs_table(cases))],
        "Each part, from this directory": [
            page.script(f"parkdv post {words}", result) for words, result in cases.results.items()
        ],
    }
    with writing(directory / "report.html") as aside:
        aside.write_text(page.page(sections), encoding="utf-8")
    print(f"\n{scorecard.counts}\n\n{scorecard.summary}")
    print(f"The report is {printable(directory / 'report.html')}.", flush=True)
    return scorecard.passes


def _scorecard_text(scorecard: Scorecard) -> str:
    parts = []
    for source, tables in scorecard.tables.items():
        parts += [source, *map(str, tables)]
    errata = (
        textwrap.fill(f"{number:4}. {erratum}", 100, subsequent_indent=" " * 6)
        for number, erratum in enumerate(ERRATA.values(), 1)
    )
    return "\n\n".join([*parts, "Errata", "\n".join(errata), textwrap.fill(LAST_DIGITS, 100)])


def _runs_table(cases: Cases) -> ResultTable:
    rows = []
    for name, (problem, options) in CASES.items():
        run = cases.runs[name]
        words = [f"parkdv {problem}"]
        for key in dict.fromkeys([*options, "ts_type", "ts_dt", "ts_rtol"]):
            if (value := run.options[key]) is not None:
                text = ",".join(map(str, value)) if isinstance(value, list) else value
                words.append(f"-{key} {text}")
        rows.append((" ".join([*words, f"-o {name}"]), len(run.at(run.times[-1]).values)))
    return ResultTable(("command", "last grid's points"), ("", "d"), rows)
