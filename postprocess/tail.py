"""The tail against the convolution of φ with Ai, and the height of the shelf."""

import numpy as np

from parkdv import theory
from parkdv.postprocess.analysis.deconvolution import quietest, slope_of
from parkdv.postprocess.analysis.expansion import Expansion
from parkdv.postprocess.analysis.linear import SHELF_TIME, Linear
from parkdv.postprocess.analysis.naming import how_to_extend, name
from parkdv.postprocess.analysis.several import of_each_run
from parkdv.postprocess.command import run_as_script
from parkdv.postprocess.result import Cell, Curve, Panel, Result, ResultTable
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import InputError
from parkdv.viewer.reader import Run

_SPACING, _MOST_POINTS = 0.1, 2**17
_FASTEST = 800.0
"""Waves that fall behind faster than this have κ > 16, and are not compared."""

_CLEAR = -12.0
"""Behind this θ the core differs from the shelf by under 1e-8."""

_BEHIND_CREST = -7.0
_HEADINGS = ("", "computed", "theory", "error"), ("", ".9g", ".9g", ".1e")
_ABSORBED = "The absorbing layer, and what it has taken, are left out."


@of_each_run
def analyse(run: Run, time: float | None = None) -> Result:
    """The tail and the shelf of the checkpoint at `time`."""
    return _of_j(run, time) if run.problem == "j" else _of_bkdv(run, time)


def _points(back: float, end: float, time: float) -> FloatArray:
    back = max(back, -_FASTEST * time)
    return np.linspace(back, end, min(int((end - back) / _SPACING) + 2, _MOST_POINTS))


def _of_j(run: Run, time: float | None) -> Result:
    linear = Linear(run, "tail")
    field = linear.field_with_shelf(time)
    front = -4 * field.time - 1
    flattest = quietest(*slope_of(field), front)
    shelf = float(field(flattest))
    end = min(flattest, _CLEAR)
    theta = _points(linear.back(field), end, field.time)
    J, airy = np.asarray(field(theta)), theory.tail(theta, field.time, linear.perturbation)
    error = float(np.abs(J - airy).max())
    rows: list[tuple[Cell, ...]] = [
        (f"shelf, at θ = {flattest:.3g}", shelf, linear.shelf, abs(shelf - linear.shelf)),
        (f"tail, {theta[0]:.0f} ≤ θ ≤ {end:.3g}, at worst", "", "", error),
    ]
    notes = [
        "The shelf is read where J is flattest. The core's flank and the tail's front both reach "
        "there, so it nears its limit as t̃ grows."
    ]
    columns = {"theta": theta, "J": J, "airy": airy}
    window = (max(theta[0], front - 20 * np.cbrt(3 * field.time)), end)
    curves = [
        Curve(theta, J, rf"computed at $\tilde{{t}} = {field.time:g}$"),
        Curve(theta, airy, r"$\phi$ convolved with Ai", "dotted", "black"),
        Curve(window, [linear.shelf] * 2, "shelf", "dashed"),
    ]
    return Result(
        linear.heading("Tail", field.time),
        [ResultTable(*_HEADINGS, rows)],
        {"time": field.time, "shelf": shelf, "exact_shelf": linear.shelf, "error": error} | columns,
        columns,
        [
            Panel(r"$\theta$", "$J$", curves, xlim=window),
            Panel(r"$\theta$", "computed − theory", [Curve(theta, J - airy)]),
        ],
        notes + [_ABSORBED] * bool(run.options["dm_absorb"]),
        linear.explain(field, "the tail", error),
    )


def _of_bkdv(run: Run, time: float | None) -> Result:
    at = Expansion(run, time, "tail")
    scaled, height = at.scaled, at.scaled.scaling.height
    _require_shelf(at)
    # The computed crest, not the predicted one, says where the soliton is out of the way.
    end = at.offset + _BEHIND_CREST
    if at.back > end - 1:
        raise InputError(
            f"{name(run)} keeps no shelf behind the wave. Run it again with a longer box."
        )
    theta = _points(at.back, end, at.time)
    size = 2 * at.gamma**2 * at.delta
    eta = height * (at.eta(theta) - 2 * at.gamma**2 * theory.sech2(theta - at.offset))
    limit = size * theory.coefficients(scaled.perturbation).shelf
    if scaled.is_burgers and scaled.eps > 0:
        whole = theory.composite_eta(at.centre + theta / at.gamma, at.time, scaled.eps)
        airy = height * (whole - 2 * at.gamma**2 * theory.sech2(theta))
        note = "The theory is the composite η, in which each wave of the tail decays viscously."
    else:
        airy = height * size * theory.tail(theta, at.t_tilde, scaled.perturbation)
        note = (
            "The theory is 2γ²δJ, which leaves out the damping of the tail itself. It holds for "
            f"εt ≪ 1, and here εt = {scaled.eps * at.time:.3g}."
        )
    x, error = at.x(theta), float(np.abs(eta - airy).max())
    shelf, limit = float(eta[-1]), height * limit
    rows: list[tuple[Cell, ...]] = [
        (f"shelf, at x = {x[-1]:.4g}", shelf, airy[-1], abs(shelf - airy[-1])),
        ("shelf / 2γ²δ, and its limit", shelf / (height * size), limit / (height * size), ""),
        (f"tail, from x = {x[0]:.4g}, at worst", "", "", error),
    ]
    columns = {"x": x, "eta": eta, "airy": airy}
    visible = x[np.abs(eta) >= 2e-3 * np.abs(eta).max()][0], x[-1]
    window = (min(visible), max(visible))
    curves = [
        Curve(x, eta, f"computed at $t = {at.field.time:g}$"),
        Curve(x, airy, r"$\phi$ convolved with Ai", "dashed"),
    ]
    return Result(
        at.heading("Tail"),
        [ResultTable(*_HEADINGS, rows)],
        {"time": at.field.time, "shelf": shelf, "exact_shelf": limit, "error": error} | columns,
        columns,
        [Panel("$x$", r"$\eta$ less the soliton", curves, xlim=window)],
        [
            f"{note} Its own error falls faster than ε.",
            *scaled.notes,
            *[_ABSORBED] * bool(run.options["dm_absorb"]),
        ],
        at.warnings,
    )


def _require_shelf(at: Expansion) -> None:
    """The shelf runs from where the wave started to just behind where it is."""
    if at.gamma * at.centre >= 4 * SHELF_TIME:
        return
    later = max(10 * at.scaled.scaling.time, 2 * at.field.time)
    remedy = how_to_extend(at.run, float(f"{later:.3g}"))
    if at.field.time < at.run.times[-1]:
        remedy = "Give a later -time."
    raise InputError(
        f"t = {at.field.time:g} is too early for post tail: the wave has moved "
        f"{at.gamma * at.centre:.3g} widths, and a shelf needs {4 * SHELF_TIME:g}. {remedy}"
    )


if __name__ == "__main__":
    run_as_script("tail")
