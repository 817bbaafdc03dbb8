"""The numbers that the paper takes from its computations or predicts for them, from the runs."""

import math

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import erfc

from parkdv import theory
from parkdv.postprocess.analysis import runs
from parkdv.postprocess.analysis.j_run import TARGET_ERROR
from parkdv.postprocess.report.cases import EPS, SMALL_EPS, Cases
from parkdv.postprocess.report.claim import PaperClaim, bounded, closed_form, misprint, rounded
from parkdv.runtime.arrays import FloatArray
from parkdv.theory import SHELF, C
from parkdv.viewer.reader import Field

_SECOND_MOMENT = (math.pi**2 - 3) / 45  # ∫x²φ dx in closed form
_BY_EYE = 0.02  # curves that the paper calls equal may differ by this share of their range
_ORDER_TOLERANCE = 0.1  # the next term shifts an order by O(ε), and a wrong formula by 1 or more


def full_equation(cases: Cases) -> list[PaperClaim]:
    """From the BKdV run at the paper's ε."""
    history, field = cases.bkdv.history, cases.bkdv.at(20)
    t, found = history["time"], cases.results["decay bkdv"].values
    shelf = 2 * EPS * SHELF
    x = np.linspace(-10, 10, 401)
    start = float(x[np.flatnonzero(field(x) < shelf / 2).max(initial=0)])
    speed, power = (float(runs.spline(t, history[key])(0.0, 1)) for key in ("position", "energy"))

    def gap(quantity: str, law: str) -> float:
        return _largest((found[quantity] - found[law])[t >= 2]) / float(np.ptp(found[quantity]))

    return [
        PaperClaim("speed at t = 0", "≈ 4", 3.5, 4.5, speed),
        PaperClaim("x where the shelf starts, t = 20", "≈ 0", -5, 5, start),
        misprint("d/dt ½∫η² at t = 0, as −ε∫ηη_xx", "32/75", power, -32 / 75, 1e-3, "energy"),
        _by_eye("|η_M − η_M2| / range, t ≥ 2", "excellent", gap("amplitude", "m2")),
        _by_eye("|x_M − slow x_M| / range, t ≥ 2", "excellent", gap("position", "position_slow")),
    ]


def small_eps(cases: Cases) -> list[PaperClaim]:
    """From the BKdV runs at several ε: β, and the order of each law's error."""
    early, slow = (cases.found(words, "order") for words in ("decay eps-* -time 1", "decay eps-*"))
    # η_M = 2/(1 + β) + O(ε), so a parabola in ε leaves an error of about ε₁ε₂ε₃ = 6e-5 at ε = 0.
    betas = [2 / run.history["amplitude"][-1] - 1 for run in cases.family]
    beta = float(np.polyfit(SMALL_EPS, betas, 2)[-1])
    orders = {
        "η_M, t = 1": early["early"],
        "x_M, t = 1": early["position_early"],
        "η_M2, τ = 1": slow["m2"],
        "slow x_M, τ = 1": slow["position_slow"],
    }
    return [
        misprint("β at τ = 1, as 1 + 16τ/15", "31/15", beta, 16 / 15, 1e-4, "beta"),
        *(
            closed_form(f"order of the error of {what}", "O(ε²)", order, _ORDER_TOLERANCE, 2)
            for what, order in orders.items()
        ),
    ]


def constraints(cases: Cases) -> list[PaperClaim]:
    """From the histories of J and K, and from J itself."""
    history = cases.j.history
    t = history["time"]
    square, linear = np.linalg.lstsq(np.c_[t**2, t], history["int_thetaJ"], rcond=None)[0]
    rate = cases.found("constraints k", "int_FK_rate")
    moment = moment_of_l(cases.j.at(2)) / 2
    return [
        closed_form("∫FJ at t̃ = 10", "0", history["int_FJ"][-1], TARGET_ERROR),
        closed_form("∫J / t̃", "16/15", history["int_J"][-1] / t[-1], TARGET_ERROR),
        closed_form("∫θJ: factor of t̃²", "−32/15", square, TARGET_ERROR),
        closed_form("∫θJ: factor of t̃", "−16/15", linear, TARGET_ERROR),
        misprint(
            "∫θL(J) / t̃, as ∫(12FJ − 4J) / t̃", "−64/15", moment, 64 / 15, TARGET_ERROR, "theta_l"
        ),
        PaperClaim("d/dt̃ ∫FK at t̃ = 4", "not 0", 0.1, math.inf, rate, 128 / 225, 1e-4),
    ]


def moment_of_l(J: Field) -> float:
    """∫θL(J) dθ, by applying L(J) = J_θθθ + 12(FJ)_θ − 4J_θ to the field itself."""
    theta, slope = J.x, J(J.x, derivative=1)
    L = J(theta, derivative=3) - 4 * slope
    L += 12 * theory.sech2(theta) * (slope - 2 * np.tanh(theta) * J.values)
    # θ magnifies the faint waves at the ends of the box, and soft edges average them out.
    window = erfc((J.bounds[0] - theta) / 5 + 6) * erfc(theta - 15) / 4
    return float(np.sum(window * theta * L) * J.spacing)


def core(cases: Cases) -> list[PaperClaim]:
    """From J near θ = 0."""
    early, late = cases.j.at(5), cases.j.at(10)
    forming = cases.results["core j -time 2"].values
    unformed = forming["distance"] / np.ptp(forming["stationary"])
    behind, overlap = late(np.linspace(-20, -4, 161)), early(np.linspace(-15, -5, 101))
    peak = minimize_scalar(
        lambda theta: theory.core(theta, c=0) - late(theta), bounds=(0.3, 1), method="bounded"
    ).x

    def reaches(share: float) -> float:
        return float(brentq(lambda t: theory.j_at_origin(t)[0] + share * 2 / 15, 0.3, 1.5))

    ways = {"slope": "J_θ(0)", "moment": "∫θJ", "peak": "the peak of TF"}
    return [
        closed_form("J(0) at t̃ = 10", "−2/15", float(late(0.0)), TARGET_ERROR),
        rounded("t̃ when J(0) reaches 95%", "0.7", forming["t95"] or math.nan, reaches(0.95), 1e-3),
        rounded("t̃ when J(0) reaches 99%", "1.1", forming["t99"] or math.nan, reaches(0.99), 1e-3),
        closed_form("shelf at t̃ = 10", "4/15", cases.found("tail j", "shelf"), TARGET_ERROR),
        bounded("|J/shelf − 1|, θ < −4", "< 0.01", _largest(behind / SHELF - 1), 0.01),
        _by_eye("|J/shelf − 1|, −15 < θ < −5, t̃ = 5", "flat", _largest(overlap / SHELF - 1)),
        _by_eye("|J − Ĵ| / range, |θ| < 5, t̃ = 2", "none seen", unformed),
        closed_form("θ at the peak of J − Ĵ₀", "artanh 1/√3", peak, 1e-4, math.atanh(3**-0.5)),
        *(
            rounded(
                f"c from {way}, t̃ = 5", "0.0451", cases.found("c j -time 5", key), C, TARGET_ERROR
            )
            for key, way in ways.items()
        ),
        closed_form("c at t̃ = 10", "(1 − π²/18)/10", cases.found("c j", "slope"), TARGET_ERROR, C),
    ]


def tail(cases: Cases) -> list[PaperClaim]:
    """From the deconvolution at t̃ = 5."""
    early, late = (cases.results[words].values for words in ("phi j -time 5", "phi j"))
    mass, first, second = early["moments"]
    crest = np.linspace(0, 0.5, 501)
    c = cases.results["c j -time 5"].values
    change = _largest(early["phi"] - late["phi"]) / np.ptp(late["phi"])
    return [
        closed_form("∫φ", "4/15", mass, TARGET_ERROR),
        closed_form("∫xφ, with C = 1", "0", first, TARGET_ERROR),
        rounded("∫x²φ", "0.153", second, _SECOND_MOMENT, 2 * TARGET_ERROR),
        rounded("c from ∫x²φ", "0.0453", c["phi_moment"], C, TARGET_ERROR),
        bounded(
            "|c from φ / c from the core − 1|",
            "< 0.005",
            abs(c["phi_moment"] / c["slope"] - 1),
            0.005,
        ),
        _by_eye("|φ at t̃ = 5 − φ at 10| / range", "none seen", change),
        rounded(
            "peak of φ, as plotted",
            "0.358",
            runs.spline(early["x"], early["phi"])(crest).max(),
            theory.phi(crest).max(),
            TARGET_ERROR,
            "phi_figure",
        ),
    ]


def _by_eye(what: str, words: str, share: float) -> PaperClaim:
    """A claim that the paper makes in words. The row shows the bound that stands for them."""
    return bounded(what, f"{words} (< {_BY_EYE:g})", share, _BY_EYE)


def _largest(values: FloatArray) -> float:
    return float(np.abs(values).max())
