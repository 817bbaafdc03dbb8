"""Everything that `parkdv paper` prints and writes once its runs have finished."""

import textwrap
from collections import Counter
from pathlib import Path

import parkdv
from parkdv.postprocess.analysis import runs
from parkdv.postprocess.report import figures, integrals, measured, page
from parkdv.postprocess.report.cases import CASES, Cases
from parkdv.postprocess.report.claim import Claim, scorecard
from parkdv.postprocess.result import Table, drawing, printable
from parkdv.postprocess.result.output import table_text, writing

_ABOUT = (
    "The results of P. W. Hammerton & D. K. Grundy, Amplitude decay of solitary waves, computed by "
    "parkdv {version}. The published points and numbers are theirs."
)
_VERDICTS = (
    "A computed value comes from a run or a quadrature. It fails if it misses the exact value, or "
    "if it misses the published one and that is no known erratum. Not checked: the correction that "
    "the paper makes to a formula of another paper, whose variables it does not define."
)


def write_report(directory: Path) -> bool:
    """Print the scorecard, write the figures and report.html, and say whether nothing fails."""
    cases = Cases.open(directory)
    claims = {
        "The BKdV run": measured.full_equation(cases),
        "Integral constraints": measured.constraints(cases),
        "The core": measured.core(cases),
        "The tail": measured.tail(cases),
        "Slow evolution": integrals.slow_evolution(),
        "Inverse scattering": integrals.inverse_scattering(),
        "Tables of integrals": integrals.appendices(),
    }
    every = [claim for group in claims.values() for claim in group]
    distances = figures.distances(cases)
    tables = [scorecard(subject, group) for subject, group in claims.items()]
    tables.append(figures.distance_table(distances))
    errata = _errata(every)
    count = Counter([claim.verdict for claim in every] + [d.verdict for d in distances])
    summary = (
        f"Of {len(every)} numbers and {len(distances)} plotted curves, {count['agrees']} agree, "
        f"{count['erratum']} are errata of the paper, and {count['FAILS'] or 'none'} fail."
    )
    about = _ABOUT.format(version=parkdv.__version__)
    listed = "\n".join(["Errata", *(f"  {erratum}" for erratum in errata)])
    print(textwrap.fill(about, 100), *map(table_text, tables), listed, sep="\n\n", flush=True)

    pictures = []
    for figure in figures.figures(cases):
        for suffix in (".png", ".pdf"):
            drawing.save_figure(figure.panels, directory / f"{figure.name}{suffix}")
        pictures.append(page.figure(directory / f"{figure.name}.png", figure.caption))
    warnings = runs.recorded_warnings([cases.bkdv, cases.j, cases.k])
    sections = {
        "Summary": [page.element("p", about), page.element("p", summary)],
        "Warnings": [page.element("p", warning) for warning in warnings],
        "Figures": pictures,
        "Scorecard": [page.element("p", _VERDICTS), *map(page.table, tables)],
        "Errata": [page.element("p", erratum) for erratum in errata],
        "Runs": [page.table(_runs_table(cases))],
        "Each part, from this directory": [
            page.script(f"parkdv post {words}", result) for words, result in cases.results.items()
        ],
    }
    with writing(directory / "report.html") as aside:
        aside.write_text(page.page(sections), encoding="utf-8")
    print(f"\n{summary}\nThe report is {printable(directory / 'report.html')}.", flush=True)
    return not count["FAILS"]


def _errata(claims: list[Claim]) -> list[str]:
    """Each erratum once, after the first line of the scorecard that shows it."""
    lines: dict[str, str] = {}
    for claim in claims:
        if claim.verdict == "erratum":
            lines.setdefault(claim.erratum, f"The paper has {claim.printed} for {claim.what}.")
    return [f"{line} {erratum}" for erratum, line in lines.items()]


def _runs_table(cases: Cases) -> Table:
    rows = []
    for name, (problem, options) in CASES.items():
        run = getattr(cases, name)
        words = [f"parkdv {problem}"]
        for key in dict.fromkeys([*options, "ts_type", "ts_dt", "ts_rtol"]):
            if (value := run.options[key]) is not None:
                text = ",".join(map(str, value)) if isinstance(value, list) else value
                words.append(f"-{key} {text}")
        rows.append((" ".join([*words, f"-o {name}"]), len(run.at(run.times[-1]).values)))
    return Table(("command", "last grid's points"), ("", "d"), rows)
