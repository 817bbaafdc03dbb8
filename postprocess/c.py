"""The constant c in the stationary core Ĵ = Ĵ₀ + cTF, in four ways."""

import numpy as np

from parkdv import theory
from parkdv.postprocess.analysis.deconvolution import extract
from parkdv.postprocess.analysis.j_run import JRun, shift_shape
from parkdv.postprocess.analysis.naming import name
from parkdv.postprocess.analysis.several import of_each_run
from parkdv.postprocess.command import run_as_script
from parkdv.postprocess.result import Cell, Curve, Panel, Result, ResultTable
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import InputError
from parkdv.theory.panels import gauss_rule
from parkdv.viewer.reader import Field, Run

_WAYS = {
    "slope": "J_θ(0)",
    "moment": "∫θJ dθ over the core",
    "peak": "J − Ĵ₀ at the peak of TF",
    "phi_moment": "∫x²φ dx of the tail",
}
_PEAK = np.arctanh(3**-0.5)  # the θ at which TF is largest
_CORE_RANGE = np.array([-4.0, 8.0])  # the paper's shelf starts at θ = −4, and J is tiny beyond 8
_WHOLE_CORE = np.array([0, 19.5])  # in |θ|; the stationary core is known up to 20
_GAUSS_POINTS = 64  # on either range
_GAIN = 10.0  # a bound on how much the four ways magnify an error in J


@of_each_run
def analyse(run: Run, time: float | None = None, cut: float | None = None) -> Result:
    """c from the checkpoint of a j run at `time`."""
    j = JRun(run, "c")
    if j.is_secular:
        raise InputError(
            f"{name(run)} has a μ or μ₁ for which the core never settles, so it has no c. "
            "Run it again without -mu and -mu1, or see the growth with post core."
        )
    field = j.field_with_shelf(time)
    theta = np.linspace(-5, 5, 201)
    if not j.settles:
        return _without_limit(j, field, theta)

    def excess(theta: FloatArray) -> FloatArray:
        return np.asarray(field(theta) - _core_without_c(j, theta))

    # Ĵ₀ and TF are integrated over the same range as J, in place of their limits for large θ_M.
    points, weights = gauss_rule(_CORE_RANGE, _GAUSS_POINTS)
    found = {
        "slope": float(field(0.0, derivative=1)),
        "moment": weights @ (points * excess(points)) / (weights @ (points * shift_shape(points))),
        "peak": excess(np.array([_PEAK]))[0] / shift_shape(_PEAK),
    }
    notes = []
    if run.options["dm_absorb"]:
        notes.append("The way through φ needs the whole tail, which the absorbing layer has taken.")
    else:
        found["phi_moment"] = _from_second_moment(j, extract(j, field, cut).moments[2])
    rows: list[tuple[Cell, ...]]
    rows = [(way, _WAYS[way], value, value - j.c) for way, value in found.items()]
    exact = "(1 − π²/18)/10" if j.perturbation.is_burgers else "by quadrature"
    rows.append(("exact", exact, j.c, ""))
    error, worst = max((abs(value - j.c), way) for way, value in found.items())
    curves = [
        Curve(theta, excess(theta), r"computed $J - \hat{J}_0$"),
        Curve(theta, j.c * shift_shape(theta), "exact $cTF$", "dashed", "black"),
    ]
    return Result(
        j.title("c", field.time),
        [ResultTable(("way", "from", "c", "error"), ("", "", ".10f", "+.1e"), rows)],
        {"time": field.time, **dict.fromkeys(_WAYS), **found, "exact": j.c, "error": error},
        {"time": field.time, **found, "exact": j.c},
        [Panel(r"$\theta$", r"$J - \hat{J}_0$", curves)],
        notes,
        j.accuracy_warnings(field, f"c from {_WAYS[worst]}", error, _GAIN),
    )


def _core_without_c(j: JRun, theta: FloatArray) -> FloatArray:
    return j.stationary(theta) - j.c * shift_shape(theta)


def _from_second_moment(j: JRun, second: float) -> float:
    """c = ½∫(x − 1)²φ dx − ∫θ(Ĵ₀ − shelf·[θ < 0]) dθ, from the law for ∫θJ.

    For Burgers damping this is (2 − π²/4)/15 + ½∫x²φ dx.
    """
    first = theory.phi_moments(j.perturbation)[1] or 0.0
    theta, weights = gauss_rule(_WHOLE_CORE, _GAUSS_POINTS)
    odd = _core_without_c(j, theta) - _core_without_c(j, -theta) + j.shelf
    return float((second - 2 * first + j.shelf) / 2 - weights @ (theta * odd))


def _without_limit(j: JRun, field: Field, theta: FloatArray) -> Result:
    """Under a symbol that is not smooth at k = 0, only J_θ(0, t̃) itself can be compared."""
    slope = float(field(0.0, derivative=1))
    exact = float(theory.j_at_origin(field.time, j.perturbation)[1])
    fate = "does not exist: J_θ(0) has no limit as t̃ → ∞"
    if j.perturbation.smoothness > 1:
        fate = "cannot be measured: J_θ(0) nears its limit only like a power of t̃"
    rows = [("J_θ(0) at this time", slope, exact, slope - exact)]
    numbers = {"time": field.time, "slope_now": slope, "exact_slope_now": exact}
    curves = [
        Curve(theta, field(theta), "computed"),
        Curve(theta, j.exact(theta, field.time), "exact", "dashed", "black"),
    ]
    return Result(
        j.title("c", field.time),
        [ResultTable(("", "computed", "exact", "error"), ("", ".8f", ".8f", "+.1e"), rows)],
        {**dict.fromkeys([*_WAYS, "exact", "error"]), **numbers},
        numbers,
        [Panel(r"$\theta$", "$J$", curves)],
        [f"For this perturbation, which is not local, c {fate}."],
    )


if __name__ == "__main__":
    run_as_script("c")
