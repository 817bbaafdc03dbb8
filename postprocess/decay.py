"""The height and position of the maximum against each prediction, and their order in ε."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from parkdv.options.table import FUNCTIONS_OF_TIME
from parkdv.postprocess.analysis.laws import LAWS, Maximum
from parkdv.postprocess.analysis.naming import labels, place, recorded_warnings
from parkdv.postprocess.analysis.runs import (
    SAME_EPS,
    TIME_SLACK,
    ScaledRun,
    perturbation_of,
    spline,
)
from parkdv.postprocess.analysis.several import of_all_runs
from parkdv.postprocess.command import run_as_script
from parkdv.postprocess.result import (
    Cell,
    Curve,
    Panel,
    Quantity,
    Result,
    ResultTable,
    Style,
    literal,
)
from parkdv.postprocess.result.labels import T
from parkdv.runtime.arrays import FloatArray
from parkdv.theory.slow import wider_terms
from parkdv.theory.varying import is_same, of_option, other_terms
from parkdv.viewer.reader import Run

_NAMES = {
    "amplitude": Quantity("eta", "@ at the crest"),
    "position": Quantity("x", "@ of the crest"),
}
_LESS_TRAVEL = Quantity("x", r"@ of the crest, less $\int a_0\,dt$")
_ERRORS = {
    "amplitude": Quantity("eta", "error in height"),
    "position": Quantity("x", "error in position"),
}
# Laws that coincide stay visible, since each has shorter dashes than the one below it.
_STYLES: tuple[Style, ...] = ("dashed", "dashdot", "dashed", "dotted")
_PROBES = np.array([0.0, 0.3, 1.0, 2.7, 7.1])  # two symbols that agree at these κ are the same
_MEASURED = "time", "amplitude", "position"
_MARGIN = 0.06  # the share of a curve's range that is left free above and below it


@of_all_runs
def analyse(runs: Sequence[Run], time: float | None = None) -> Result:
    """The histories of bkdv runs up to `time`. Several that differ in ε give the order in ε."""
    maxima = [Maximum(run, time) for run in runs]
    return _one(maxima[0]) if len(maxima) == 1 else _several(maxima)


def _values(maximum: Maximum) -> dict[str, Any]:
    errors = {key: np.nanmax(np.abs(maximum.error(key))) for key in maximum.laws}
    about = {"run": str(maximum.run.path or maximum.run.label), "eps": maximum.run.options["eps"]}
    return {**about, "leading_order": None, **maximum.curves, "errors": errors}


def _one(maximum: Maximum) -> Result:
    run, curves = maximum.run, maximum.curves
    t = curves["time"]
    tables, panels = [], []
    for quantity in _NAMES:
        laws = {key: law for key, law in maximum.laws.items() if law.quantity == quantity}
        rows: list[tuple[Cell, ...]] = [("computed", "", curves[quantity][-1], "", "")]
        for key, law in laws.items():
            error = maximum.error(key)
            rows.append((law.name, law.holds, curves[key][-1], error[-1], np.nanmax(abs(error))))
        headings = (quantity, "holds for", f"at t = {t[-1]:g}", "error there", "largest error")
        tables.append(ResultTable(headings, ("", "", "#.9g", "+.1e", ".1e"), rows))

        panels += _panels(maximum, quantity)
    label = ", ".join([perturbation_of(run).label, *other_terms(run.options)])
    return Result(
        f"Maximum: {place(run)}, ε = {run.options['eps']:g}, {label}",
        tables,
        _values(maximum),
        curves,
        panels,
        maximum.notes,
        maximum.warnings,
    )


def _panels(maximum: Maximum, quantity: str) -> list[Panel]:
    """The quantity against time, and then the errors of its laws, if it has any."""
    t, symbol = maximum.curves["time"], _NAMES[quantity]
    speed = of_option(maximum.run.options, "speed")
    travel = np.zeros_like(t)
    if quantity == "position" and speed.constant != 0:
        # In the sea a₀ is many times the wave's own speed, and would hide every change in that.
        symbol, travel = _LESS_TRAVEL, speed.integral(t[-1])(t)
    computed = maximum.curves[quantity] - travel
    laws = maximum.laws.items()
    drawn = [(key, law.label) for key, law in laws if law.quantity == quantity and law.label]
    if not drawn:
        return [Panel(T, symbol, [Curve(t, computed)])]
    lines, misses = [], []
    for number, (key, label) in enumerate(drawn):
        lines.append(_law_line(t, maximum.curves[key] - travel, label, number))
        misses.append(_law_line(t[1:], np.abs(maximum.error(key)[1:]), label, number))
    # A law that runs far off must not set the scale.
    low, high = np.nanmin(computed), np.nanmax(computed)
    margin = _MARGIN * max(high - low, 1e-3 * abs(high), 1e-12)
    # The laws would hide each other here, so only the simplest and the best are drawn.
    shown = [Curve(t, computed, "computed", colour="pale"), *lines[:1], *lines[1:][-1:]]
    return [
        Panel(T, symbol, shown, ylim=(low - margin, high + margin)),
        Panel(T, _ERRORS[quantity], misses, log="y"),
    ]


def _law_line(x: FloatArray, y: FloatArray, label: str, number: int) -> Curve:
    style = _STYLES[number]
    return Curve(x, y, label, style, "black" if style == "dotted" else number)


def _several(maxima: list[Maximum]) -> Result:
    named = list(zip(labels([m.run for m in maxima]), maxima, strict=True))
    rows = [
        (str(m.run.path or label), m.run.options["eps"], *(m.curves[key][-1] for key in _MEASURED))
        for label, m in named
    ]
    headings = ("run", "ε", "last time", "amplitude", "position")
    tables = [ResultTable(headings, ("", "g", "g", "#.9g", "#.9g"), rows)]
    curves = [Curve(m.curves["time"], m.curves["amplitude"], literal(label)) for label, m in named]
    panels = [Panel(T, _NAMES["amplitude"], curves)]
    values = {**_values(maxima[0]), "runs": list(map(_values, maxima)), "order": None}
    notes = list(dict.fromkeys(note for m in maxima for note in m.notes))
    family = sorted(((m.scaled, m) for m in maxima if m.scaled), key=lambda p: -abs(p[0].eps))
    if reason := _why_no_order(family, len(maxima)):
        notes.append(f"There is no order in ε, because {reason}.")
    else:
        eps = np.array([scaled.eps for scaled, _ in family])
        when, errors = _errors(family)
        order = {key: _order(eps, error) for key, error in errors.items()}
        values |= {"order": order, "order_eps": eps, "order_errors": errors}
        for quantity in _NAMES:
            keys = [key for key in errors if LAWS[key].quantity == quantity]
            heads = f"{quantity} error", *(f"ε = {e:.4g}" for e in eps), "order"
            cells = [(LAWS[key].name, *errors[key], order[key]) for key in keys]
            tables.append(ResultTable(heads, ("", *["+.2e"] * len(eps), ".2f"), cells))
            lines = []
            for n, key in enumerate(key for key in keys if LAWS[key].label):
                label = f"{LAWS[key].label}: order {order[key]:.2f}"
                line = _law_line(abs(eps), abs(errors[key]), label, n)
                lines += [line, replace(line, label="", style="dots")]
            panels.append(Panel(r"$|\epsilon|$", f"scaled error in {quantity}", lines, log="xy"))
        notes.append(f"The errors are at {when}, scaled. Each order is from the two smallest ε.")
    columns = {
        "eps": np.concatenate([0 * m.curves["time"] + m.run.options["eps"] for m in maxima]),
        **{
            key: np.concatenate([m.curves[key] for m in maxima])
            for key in maxima[0].curves
            if all(key in m.curves for m in maxima)
        },
    }
    warnings = [warning for m in maxima for warning in m.warnings]
    parts = [replace(_one(m), run_warnings=recorded_warnings([m.run])) for m in maxima]
    title = f"Maximum: {len(maxima)} runs"
    return Result(title, tables, values, columns, panels, notes, warnings, parts=parts)


_Family = list[tuple[ScaledRun, Maximum]]


def _why_no_order(family: _Family, count: int) -> str:
    """Why these runs are not one problem at several ε, if they are not."""
    if len(family) < count:
        return "not every run starts from one soliton that has a law"
    eps = np.array([scaled.eps for scaled, _ in family])
    if not (np.all(eps > 0) or np.all(eps < 0)):
        return "the values of ε are not all of one sign, or one is zero"
    if np.any(eps[1:] / eps[:-1] > SAME_EPS):
        return "two runs have the same ε, once they are scaled"
    first, reference = family[0]
    for scaled, maximum in family:
        is_alike = _have_same_terms(maximum.run.options, reference.run.options)
        if (
            not is_alike
            or scaled.perturbation.drag != first.perturbation.drag
            or not np.allclose(
                scaled.perturbation(_PROBES), first.perturbation(_PROBES), rtol=1e-9, atol=0
            )
        ):
            return "the runs have different perturbations"
        if len(maximum.curves["time"]) < 2:
            return "a run has not left t = 0"
    return ""


def _have_same_terms(one: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    """Besides S. The scaling has taken care of a₀, a₁ and a₂, unless an equation is wider."""
    if not (wider_terms(one) or wider_terms(other)):
        return is_same("damping", one, other)
    plain = all(one.get(name) == other.get(name) for name in ("source", "amplitude", "wavenumber"))
    return plain and all(is_same(name, one, other) for name in FUNCTIONS_OF_TIME)


def _errors(family: _Family) -> tuple[str, dict[str, FloatArray]]:
    """Each law's scaled errors, at the runs' common last t, or else at the last τ of them all."""
    eps = np.array([scaled.eps for scaled, _ in family])
    times = np.array([m.curves["time"][-1] / scaled.scaling.time for scaled, m in family])
    when = f"t = {times[0]:g}"
    if not np.allclose(times, times[0], rtol=1e-9):
        times = np.abs(eps * times).min() / np.abs(eps)
        when = f"τ = εt = {eps[0] * times[0]:g}"
    errors = {}
    for key, law in LAWS.items():
        if all(key in m.laws for _, m in family):
            found = []
            for (scaled, m), time in zip(family, times, strict=True):
                units = scaled.scaling
                error = _at(m.curves["time"], m.error(key), time * units.time)
                unit = units.height if law.quantity == "amplitude" else units.length
                found.append(error / unit)
            errors[key] = np.array(found)
    return when, errors


def _at(t: FloatArray, values: FloatArray, time: float) -> float:
    t, values = t[np.isfinite(values)], values[np.isfinite(values)]
    return float(spline(t, values)(time)) if time <= t[-1] * TIME_SLACK else np.nan


def _order(eps: FloatArray, errors: FloatArray) -> float:
    with np.errstate(all="ignore"):
        return float(np.log(np.abs(errors[-2] / errors[-1])) / np.log(eps[-2] / eps[-1]))


if __name__ == "__main__":
    run_as_script("decay")
