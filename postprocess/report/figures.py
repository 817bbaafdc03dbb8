"""The paper's figures with its plotted points laid over them, and the distance between the two."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from parkdv import theory
from parkdv.dm.interpolation import Interpolant
from parkdv.postprocess.analysis import runs
from parkdv.postprocess.published import points
from parkdv.postprocess.report.cases import EPS, Cases
from parkdv.postprocess.report.errata import erratum_verdict
from parkdv.postprocess.result import Cell, Curve, Panel, ResultTable
from parkdv.runtime.arrays import FloatArray
from parkdv.viewer.reader import Field

_STRETCH = 15 ** (1 / 3)  # T = (3t̃)^(1/3) at t̃ = 5


class PaperFigure(NamedTuple):
    """One figure of the report. `name` is that of its files, and `title` begins its caption."""

    name: str
    title: str
    caption: str
    panels: list[Panel]


def distances_from_runs(cases: Cases) -> ResultTable:
    """How far each curve that the paper computed is from the runs."""
    history = cases.bkdv.history
    maximum = runs.spline(EPS * history["time"], history["amplitude"])
    return _distance_table(
        _distance("fig1_eta_t10", "1: η at t = 10", cases.bkdv.at(10), 1e-8),
        _distance("fig2_J_t2", "2: J at t̃ = 2", cases.j.at(2), 1e-5),
        _distance("fig3_J_t0.5", "3: J at t̃ = 0.5", cases.j.at(0.5), 1e-7),
        _distance("fig3_J_t2", "3: J at t̃ = 2", cases.j.at(2), 1e-7),
        _distance("fig4_phi_t5", "4: Tφ(Tz) at t̃ = 5", lambda z: _h(cases, z), 1e-3),
        _distance("fig5_amplitude_numerical", "5: η_M", maximum, 1e-5),
    )


def distances_from_formulas() -> ResultTable:
    """How far each curve that the paper drew from a formula is from that formula."""

    def m1(tau: FloatArray) -> FloatArray:
        return theory.amplitude_m1_plotted(tau / EPS, EPS)

    def m2(tau: FloatArray) -> FloatArray:
        return theory.amplitude_m2(tau / EPS, EPS)

    return _distance_table(
        _distance("fig3_core_analytic", "3: Ĵ", theory.core, 1e-6),
        _distance("fig5_amplitude_m1", "5: η_M1, with δ for ε", m1, 1e-12, "m1_curve"),
        _distance("fig5_amplitude_m2", "5: η_M2", m2, 1e-12),
    )


def _distance(
    name: str, what: str, ours: Callable[[FloatArray], FloatArray], limit: float, erratum: str = ""
) -> list[Cell]:
    """The row for one published curve. `limit` allows for the error of its own points."""
    x, y = points(name)
    largest = float(np.abs(ours(x) - y).max())
    verdict = erratum_verdict(erratum) if erratum else "agrees"
    return [f"Figure {what}", len(x), largest, limit, verdict if largest <= limit else "FAILS"]


def _distance_table(*rows: list[Cell]) -> ResultTable:
    headings = "Plotted points", "count", "largest distance", "limit", "verdict"
    return ResultTable(headings, ("", "d", ".1e", ".0e", ""), rows)


def _h(cases: Cases, z: FloatArray) -> FloatArray:
    """h(z) = Tφ(Tz), which the paper plots as φ."""
    x, phi = (cases.found("phi j -time 5", key) for key in ("x", "phi"))
    return _STRETCH * Interpolant(phi, x[0], x[1] - x[0])(_STRETCH * z)


def figures(cases: Cases) -> list[PaperFigure]:
    """The paper's five figures, and the comparison of x_M that it mentions."""
    return [make(cases) for make in (_eta, _j, _core, _phi, _amplitude, _position)]


def _published(name: str, label: str = "published") -> Curve:
    return Curve(*points(name), label, "circles", "black")


def _profile(field: Field, window: tuple[float, float], symbol: str) -> Curve:
    x = np.linspace(*window, 2001)
    return Curve(x, field(x), f"${symbol} = {field.time:g}$")


def _eta(cases: Cases) -> PaperFigure:
    window = (-30.0, 55.0)
    curves = [_profile(cases.bkdv.at(t), window, "t") for t in (10, 20)]
    curves.append(_published("fig1_eta_t10", "published, $t = 10$"))
    unnamed = [replace(curve, label="") for curve in curves]
    return PaperFigure(
        "figure1",
        "Figure 1",
        "A soliton decays under viscosity, with ε = 0.1. (a) The wave at t = 10 and 20. (b) The "
        "same, magnified to show the shelf and the oscillating tail that it leaves behind.",
        [
            Panel("$x$", r"$\eta$", curves, xlim=window),
            Panel("$x$", r"$\eta$", unnamed, xlim=window, ylim=(-0.02, 0.08)),
        ],
    )


def _j(cases: Cases) -> PaperFigure:
    window = (-60.0, 10.0)
    curves = [_profile(cases.j.at(t), window, r"\tilde{t}") for t in (2, 5)]
    curves.append(_published("fig2_J_t2", r"published, $\tilde{t} = 2$"))
    return PaperFigure(
        "figure2",
        "Figure 2",
        "The first correction J to the soliton's shape, at the scaled times t̃ = 2 and 5. From "
        "right to left it has a stationary core, a shelf of height 4/15, and an oscillating tail.",
        [Panel(r"$\theta$", "$J$", curves, xlim=window)],
    )


def _core(cases: Cases) -> PaperFigure:
    window = (-5.1, 5.1)
    curves = [
        *(_profile(cases.j.at(t), window, r"\tilde{t}") for t in (0.5, 1, 2)),
        _published("fig3_J_t0.5", r"published, $\tilde{t} = 0.5$ and $2$"),
        _published("fig3_J_t2", ""),
        replace(_published("fig3_core_analytic", r"published $\hat{J}$"), style="crosses"),
    ]
    return PaperFigure(
        "figure3",
        "Figure 3",
        "The core of J at t̃ = 0.5, 1 and 2, as it settles to its stationary form Ĵ.",
        [Panel(r"$\theta$", "$J$", curves, xlim=window)],
    )


def _phi(cases: Cases) -> PaperFigure:
    early, late = (cases.results[words].values for words in ("phi j -time 5", "phi j"))
    z = np.linspace(-3, 3, 601)
    plotted = [Curve(z, _h(cases, z), r"extracted at $\tilde{t} = 5$"), _published("fig4_phi_t5")]
    curves = [
        Curve(early["x"], early["phi"], r"extracted at $\tilde{t} = 5$", colour="pale"),
        Curve(late["x"][::4], late["phi"][::4], r"extracted at $\tilde{t} = 10$", "dots", 1),
        Curve(late["x"], late["exact"], "closed form", "dashed", "black"),
    ]
    return PaperFigure(
        "figure4",
        "Figure 4",
        "The function φ, whose convolution with the Airy function gives the tail. (a) The curve "
        "that the paper labels φ, which is h(z) = Tφ(Tz) with T³ = 15. (b) φ itself, from two "
        "times.",
        [Panel("$z$", "$h$", plotted, xlim=(-3, 3)), Panel("$x$", r"$\phi$", curves, xlim=(-5, 5))],
    )


def _amplitude(cases: Cases) -> PaperFigure:
    found = cases.results["decay bkdv"].values
    tau, computed = EPS * found["time"], found["amplitude"]
    laws = [
        Curve(tau, found["m1"], "M1 as printed", "dotted", 3),
        Curve(tau, found["m1_plotted"], "M1 as plotted", "dashed", 2),
        Curve(tau, found["m2"], "M2", "dashdot", 1),
    ]
    curves = [
        Curve(tau, computed, "computed", colour="pale"),
        *laws,
        _published("fig5_amplitude_numerical"),
    ]
    misses = [replace(law, y=np.asarray(law.y) - computed, label="") for law in laws]
    for name in ("fig5_amplitude_numerical", "fig5_amplitude_m1", "fig5_amplitude_m2"):
        x, y = points(name)
        miss = y - runs.spline(tau, computed)(x)
        if name.endswith("numerical"):
            misses.append(Curve(x, miss, "published, from a run", "circles", "black"))
        else:
            label = "published, from a formula" * name.endswith("m2")
            misses.append(Curve(x, miss, label, "crosses", "black"))
    axis = r"$\tau = \epsilon t$"
    return PaperFigure(
        "figure5",
        "Figure 5",
        "The decay of the wave's height for ε = 0.1. (a) The computed height and the paper's laws "
        "M1 and M2. (b) Each of them less the computed height. The paper draws M1 as "
        "2γ²(1 − 2δ/15), although its formula has ε in place of δ.",
        [Panel(axis, r"$\eta_\mathrm{M}$", curves), Panel(axis, "less the computed", misses)],
    )


def _position(cases: Cases) -> PaperFigure:
    return PaperFigure(
        "position",
        "The position of the crest",
        "The paper mentions this comparison, for ε = 0.1, but does not show it. (a) The computed "
        "position and two laws. (b) The error of each law. The one for εt = O(1) uses a closed "
        "form for c̃(τ), which the paper leaves open.",
        list(cases.results["decay bkdv"].panels[2:]),
    )
