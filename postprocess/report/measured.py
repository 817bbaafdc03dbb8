"""The numbers that the paper takes from its computations or predicts for them, from the runs."""

import math

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from parkdv import theory
from parkdv.postprocess.analysis import runs
from parkdv.postprocess.analysis.linear import TARGET
from parkdv.postprocess.report.cases import EPS, Cases
from parkdv.postprocess.report.claim import Claim, bounded, closed_form, misprint, rounded
from parkdv.runtime.arrays import FloatArray
from parkdv.theory import SHELF, C

_SECOND_MOMENT = (math.pi**2 - 3) / 45
_BY_EYE = 0.02
"""Curves that the paper calls equal may differ by this share of their range."""


def full_equation(cases: Cases) -> list[Claim]:
    """From the BKdV run."""
    history, field = cases.bkdv.history, cases.bkdv.at(20)
    t, found = history["time"], cases.results["decay bkdv"].values
    shelf = 2 * EPS * SHELF
    x = np.linspace(-10, 10, 401)
    start = float(x[np.flatnonzero(field(x) < shelf / 2).max(initial=0)])
    late = t >= 2
    speed = float(runs.spline(t, history["position"])(0.0, 1))
    return [
        rounded(
            "Δx",
            "0.04",
            field.spacing,
            800 * math.pi / 2**15,
            1e-12,
            "2¹⁵ points on [−400π, 400π] are 0.0767 apart. The plotted points are 0.0383 apart.",
        ),
        Claim("speed at t = 0", "≈ 4", 3.5, 4.5, speed),
        Claim("x where the shelf starts, t = 20", "≈ 0", -5, 5, start),
        misprint(
            "β at t = 0, beside the last figure",
            "1",
            2 / history["amplitude"][0] - 1,
            0,
            1e-9,
            "β is 16εt/15, with no 1 added.",
        ),
        misprint(
            "d/dt ½∫η² at t = 0, as −ε∫ηη_xx",
            "32/75",
            float(runs.spline(t, history["energy"])(0.0, 1)),
            -32 / 75,
            1e-3,
            "The energy balance has +ε∫ηS(η).",
        ),
        bounded(
            "|η_M − η_M2|, t ≥ 2",
            "O(ε²)",
            _largest((found["amplitude"] - found["m2"])[late]),
            EPS**2,
        ),
        bounded(
            "|x_M − slow x_M|, t ≥ 2",
            "O(ε²)",
            _largest((found["position"] - found["position_slow"])[late]),
            5 * EPS**2,
        ),
    ]


def constraints(cases: Cases) -> list[Claim]:
    """From the histories of J and K."""
    history = cases.j.history
    t = history["time"]
    square, linear = np.linalg.lstsq(np.c_[t**2, t], history["int_thetaJ"], rcond=None)[0]
    rate = cases.found("constraints k", "int_FK_rate")
    return [
        closed_form("∫FJ at t̃ = 10", "0", history["int_FJ"][-1], TARGET),
        closed_form("∫J / t̃", "16/15", history["int_J"][-1] / t[-1], TARGET),
        closed_form("∫θJ: factor of t̃²", "−32/15", square, TARGET),
        closed_form("∫θJ: factor of t̃", "−16/15", linear, TARGET),
        misprint(
            "∫θL(J) / t̃, as ∫(12FJ − 4J) / t̃",
            "−64/15",
            -2 * square,
            64 / 15,
            2 * TARGET,
            "∫θL(J) is ∫(4J − 12FJ).",
        ),
        Claim("d/dt̃ ∫FK at t̃ = 4", "not 0", 0.1, math.inf, rate, 128 / 225, 1e-4),
    ]


def core(cases: Cases) -> list[Claim]:
    """From J near θ = 0."""
    early, late = cases.j.at(5), cases.j.at(10)
    forming = cases.results["core j -time 2"].values
    behind = late(np.linspace(-20, -4, 161))
    peak = minimize_scalar(
        lambda theta: theory.core(theta, c=0) - late(theta), bounds=(0.3, 1), method="bounded"
    ).x

    def reaches(share: float) -> float:
        return float(brentq(lambda t: theory.j_at_origin(t)[0] + share * 2 / 15, 0.3, 1.5))

    truncated = "To three figures c is 0.0452."
    ways = {"slope": "J_θ(0)", "moment": "∫θJ", "peak": "the peak of TF"}
    return [
        closed_form("J(0) at t̃ = 10", "−2/15", float(late(0.0)), TARGET),
        rounded("t̃ when J(0) reaches 95%", "0.7", forming["t95"] or math.nan, reaches(0.95), 1e-3),
        rounded("t̃ when J(0) reaches 99%", "1.1", forming["t99"] or math.nan, reaches(0.99), 1e-3),
        closed_form("shelf at t̃ = 10", "4/15", cases.found("tail j", "shelf"), TARGET),
        bounded("|J/shelf − 1|, θ < −4", "< 0.01", _largest(behind / SHELF - 1), 0.01),
        bounded(
            "|J/shelf − 1|, −15 < θ < −5, t̃ = 5",
            "flat",
            _largest(early(np.linspace(-15, -5, 101)) / SHELF - 1),
            _BY_EYE,
        ),
        bounded(
            "|J − Ĵ| / range, |θ| < 5, t̃ = 2",
            "none seen",
            forming["distance"] / np.ptp(forming["stationary"]),
            _BY_EYE,
        ),
        closed_form("θ at the peak of J − Ĵ₀", "artanh 1/√3", peak, 1e-4, math.atanh(3**-0.5)),
        *(
            rounded(
                f"c from {way}, t̃ = 5",
                "0.0451",
                cases.found("c j -time 5", key),
                C,
                TARGET,
                truncated,
            )
            for key, way in ways.items()
        ),
        closed_form("c at t̃ = 10", "(1 − π²/18)/10", cases.found("c j", "slope"), TARGET, C),
    ]


def tail(cases: Cases) -> list[Claim]:
    """From the deconvolution at t̃ = 5."""
    early, late = (cases.results[words].values for words in ("phi j -time 5", "phi j"))
    mass, first, second = early["moments"]
    crest = np.linspace(0, 0.5, 501)
    c = cases.results["c j -time 5"].values
    return [
        closed_form("∫φ", "4/15", mass, TARGET),
        closed_form("∫xφ, with C = 1", "0", first, TARGET),
        rounded("∫x²φ", "0.153", second, _SECOND_MOMENT, 2 * TARGET),
        rounded(
            "c from ∫x²φ",
            "0.0453",
            c["phi_moment"],
            C,
            TARGET,
            "0.0453 is the c of ∫x²φ rounded to 0.153. Unrounded, the moment gives 0.04517.",
        ),
        bounded(
            "|c from φ / c from the core − 1|",
            "< 0.005",
            abs(c["phi_moment"] / c["slope"] - 1),
            0.005,
        ),
        bounded(
            "|φ at t̃ = 5 − φ at 10| / range",
            "none seen",
            _largest(early["phi"] - late["phi"]) / np.ptp(late["phi"]),
            _BY_EYE,
        ),
        rounded(
            "peak of φ, as plotted",
            "0.358",
            runs.spline(early["x"], early["phi"])(crest).max(),
            theory.phi(crest).max(),
            TARGET,
            "The curve labelled φ(x) is h(z) = Tφ(Tz), with T = 15^(1/3).",
        ),
    ]


def _largest(values: FloatArray) -> float:
    return float(np.abs(values).max())
