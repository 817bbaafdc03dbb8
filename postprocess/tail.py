"""The tail against the convolution of φ with Ai, and the height of the shelf."""

import numpy as np

from parkdv import theory
from parkdv.postprocess.analysis.deconvolution import flattest_point, slope_of
from parkdv.postprocess.analysis.expansion import Expansion
from parkdv.postprocess.analysis.j_run import CLEAR_OF_CORE, SHELF_TIME, JRun, tail_front
from parkdv.postprocess.analysis.naming import how_to_extend, name
from parkdv.postprocess.analysis.several import of_each_run
from parkdv.postprocess.command import run_as_script
from parkdv.postprocess.result import Cell, Curve, Panel, Quantity, Result, ResultTable
from parkdv.postprocess.result.labels import X
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import InputError
from parkdv.viewer.reader import Run

_SPACING = 0.1  # in θ; four points to the shortest wave that is compared
_MOST_SAMPLES = 2**17  # a longer tail is sampled more sparsely, to bound the cost
_FASTEST = 800.0  # waves that fall behind faster than this have κ > 16, and are not compared
_BEHIND_CREST = -7.0  # the θ at which a bkdv run's shelf is read; the soliton is 3e-6 there
_HEADINGS = ("", "computed", "theory", "error"), ("", ".9g", ".9g", ".1e")
_ABSORBED = "The absorbing layer, and what it has taken, are left out."


@of_each_run
def analyse(run: Run, time: float | None = None) -> Result:
    """The tail and the shelf of the checkpoint at `time`."""
    return _of_j(run, time) if run.problem == "j" else _of_bkdv(run, time)


def _points(rear: float, end: float, time: float) -> FloatArray:
    rear = max(rear, -_FASTEST * time)
    return np.linspace(rear, end, min(int((end - rear) / _SPACING) + 2, _MOST_SAMPLES))


def _of_j(run: Run, time: float | None) -> Result:
    j = JRun(run, "tail")
    field = j.field_with_shelf(time)
    front = tail_front(field.time)
    flattest = flattest_point(*slope_of(field), front)
    shelf = float(field(flattest))
    end = min(flattest, CLEAR_OF_CORE)
    theta = _points(j.rear(field), end, field.time)
    J, airy = np.asarray(field(theta)), theory.tail(theta, field.time, j.perturbation)
    error = float(np.abs(J - airy).max())
    rows: list[tuple[Cell, ...]] = [
        (f"shelf, at θ = {flattest:.3g}", shelf, j.shelf, abs(shelf - j.shelf)),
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
        Curve(theta, airy, r"$\phi$ convolved with Ai", "dashed", "black"),
        Curve(window, [j.shelf] * 2, "shelf", "dotted", 1),
    ]
    return Result(
        j.title("Tail", field.time),
        [ResultTable(*_HEADINGS, rows)],
        {"time": field.time, "shelf": shelf, "exact_shelf": j.shelf, "error": error} | columns,
        columns,
        [
            Panel(r"$\theta$", "$J$", curves, xlim=window),
            Panel(r"$\theta$", "computed − theory", [Curve(theta, J - airy)]),
        ],
        notes + [_ABSORBED] * bool(run.options["dm_absorb"]),
        j.accuracy_warnings(field, "the tail", error),
    )


def _of_bkdv(run: Run, time: float | None) -> Result:
    wave = Expansion(run, time, "tail")
    scaled, height = wave.scaled, wave.scaled.scaling.height
    _require_shelf(wave)
    # The computed crest, not the predicted one, says where the soliton is out of the way.
    end = wave.offset + _BEHIND_CREST
    if wave.rear > end - 1:
        raise InputError(
            f"{name(run)} keeps no shelf behind the wave. Run it again with a longer box."
        )
    theta = _points(wave.rear, end, wave.time)
    size = 2 * wave.gamma**2 * wave.delta
    eta = height * (wave.eta(theta) - 2 * wave.gamma**2 * theory.sech2(theta - wave.offset))
    limit = size * theory.coefficients(scaled.perturbation).shelf
    if scaled.is_burgers and scaled.eps > 0:
        whole = theory.composite_eta(wave.centre + theta / wave.gamma, wave.time, scaled.eps)
        airy = height * (whole - 2 * wave.gamma**2 * theory.sech2(theta))
        note = "The theory is the composite η, in which each wave of the tail decays viscously."
    else:
        airy = height * size * theory.tail(theta, wave.t_tilde, scaled.perturbation)
        note = (
            "The theory is 2γ²δJ, which leaves out the damping of the tail itself. It holds for "
            f"εt ≪ 1, and here εt = {scaled.eps * wave.time:.3g}."
        )
    x, error = wave.x(theta), float(np.abs(eta - airy).max())
    shelf, limit = float(eta[-1]), height * limit
    rows: list[tuple[Cell, ...]] = [
        (f"shelf, at x = {x[-1]:.4g}", shelf, airy[-1], abs(shelf - airy[-1])),
        ("shelf / 2γ²δ, and its limit", shelf / (height * size), limit / (height * size), ""),
        (f"tail, from x = {x[0]:.4g}, at worst", "", "", error),
    ]
    notes = [f"{note} Its own error falls faster than ε.", *scaled.notes]
    columns = {"x": x, "eta": eta, "airy": airy}
    visible = x[np.abs(eta) >= 2e-3 * np.abs(eta).max()][0], x[-1]
    window = (min(visible), max(visible))
    curves = [
        Curve(x, eta, Quantity("t", "computed at @", wave.field.time)),
        Curve(x, airy, r"$\phi$ convolved with Ai", "dashed", "black"),
    ]
    return Result(
        wave.title("Tail"),
        [ResultTable(*_HEADINGS, rows)],
        {"time": wave.field.time, "shelf": shelf, "exact_shelf": limit, "error": error} | columns,
        columns,
        [Panel(X, Quantity("eta", "@ less the soliton"), curves, xlim=window)],
        notes + [_ABSORBED] * bool(run.options["dm_absorb"]),
        wave.warnings,
    )


def _require_shelf(wave: Expansion) -> None:
    """The shelf runs from where the wave started to just behind where it is."""
    if wave.gamma * wave.centre >= 4 * SHELF_TIME:
        return
    later = max(10 * wave.scaled.scaling.time, 2 * wave.field.time)
    remedy = how_to_extend(wave.run, float(f"{later:.3g}"))
    if wave.field.time < wave.run.times[-1]:
        remedy = "Give a later -time."
    raise InputError(
        f"t = {wave.field.time:g} is too early for post tail: the wave has moved "
        f"{wave.gamma * wave.centre:.3g} widths, and a shelf needs {4 * SHELF_TIME:g}. {remedy}"
    )


if __name__ == "__main__":
    run_as_script("tail")
