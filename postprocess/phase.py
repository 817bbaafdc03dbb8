"""c̃(τ) and the ε² term of the amplitude, extrapolated to ε = 0 from runs at several ε."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.interpolate import make_interp_spline

from parkdv import theory
from parkdv.postprocess.analysis.family import ScaledHistory, family, scaling_notes
from parkdv.postprocess.analysis.naming import name
from parkdv.postprocess.analysis.runs import TIME_SLACK
from parkdv.postprocess.analysis.several import of_all_runs
from parkdv.postprocess.command import run_as_script
from parkdv.postprocess.result import Curve, Panel, Result, ResultTable
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import InputError
from parkdv.viewer.reader import Run

_SETTLED_FROM = 4.0  # a run is used from this t̃, when the core's transient is down to about 1e-6
_LARGEST_DELTA = 0.25  # a run is used up to this δ = ε/γ, in which the extrapolation is a series
_FEWEST_RUNS = 3  # two give a value at ε = 0, and a third gives its error
_MOST_RUNS = 5  # a polynomial through more would magnify their errors
_FEWEST_ROWS = 6  # what a spline of fifth degree needs
_MOST_TIMES = 400  # values of τ in the result, which are plenty for a smooth curve
_NEIGHBOURS = 1.5  # an error bar is the largest within this factor of τ, as one may cross zero
# The stepping errors allowed for are _DRIFT·rtol in the amplitude and _DRIFT·rtol·t in the
# position. Those measured near a tolerance of 1e-9 are a third of that.
_DRIFT = 0.5
_SHOWN = np.array([0, 0.05, 0.1, 0.25, 0.5, 1, 1.5, 2, 3, 5, 10])  # the τ of the printed rows


@dataclass(frozen=True)
class PhaseTerms:
    """c̃ in the first row and the amplitude's term a in the second, with their errors."""

    values: FloatArray
    errors: FloatArray


@of_all_runs
def analyse(runs: Sequence[Run], time: float | None = None) -> Result:
    """Three or more bkdv runs that differ in ε, each up to `time`."""
    members = family(runs, "phase", time)
    usable = [member for member in members if _usable_rows(member).sum() >= _FEWEST_ROWS]
    warnings = [
        f"{name(member.run)} is left out: its history has fewer than {_FEWEST_ROWS} rows with a "
        f"settled core (t̃ ≥ {_SETTLED_FROM:g}) and δ = ε/γ ≤ {_LARGEST_DELTA:g}."
        for member in members
        if not any(member is other for other in usable)
    ]
    warnings += [
        f"the error bars may miss the stepping error of {name(member.run)}. Run it with -ts_rtol."
        for member in usable
        if member.run.options["ts_rtol"] is None
    ]
    tau = _common_times(usable)
    samples = [_sample(member, tau) for member in usable]
    found = _to_zero_eps(np.array([member.eps for member in usable]), samples, tau)
    start = _to_zero_tau(tau, found)

    tau = np.append(0, tau)
    (c, a), (c_error, a_error) = (
        np.column_stack([start.values, found.values]),
        np.column_stack([start.errors, found.errors]),
    )
    columns = {
        "tau": tau,
        "c_tilde": c,
        "error": c_error,
        "c_tilde_exact": theory.c_tilde(tau),
        "amplitude_term": a,
        "amplitude_error": a_error,
        "amplitude_term_exact": theory.second_order_amplitude(tau),
    }
    wanted = [*_SHOWN[tau[-1] > _SHOWN], tau[1], tau[-1]]
    shown = np.unique([np.abs(tau - each).argmin() for each in wanted])
    headings = ("τ", "c̃", "±", "closed form", "a", "±", "closed form")
    formats = (".4g", *[".7f", ".0e", ".7f"] * 2)
    table = ResultTable(headings, formats, np.column_stack(list(columns.values()))[shown].tolist())
    notes = [
        "The maximum is at ξ + χ + εc̃/2γ², and its height is η_M2 + ε²a.",
        f"For {tau[1]:.3g} ≤ τ ≤ {tau[-1]:.3g} the error bar of c̃ is at most "
        f"{c_error[1:].max():.0e}, and c̃ is within "
        f"{np.abs(c - columns['c_tilde_exact'])[1:].max():.0e} of its closed form.",
        f"The row τ = 0 is extrapolated from the later ones, and there c̃ should be c = "
        f"{theory.C:.7f}. Runs at smaller ε reach smaller τ.",
        *scaling_notes(usable),
    ]
    return Result(
        f"Phase: ε = {', '.join(f'{member.eps:g}' for member in usable)}, extrapolated to 0",
        [table],
        {**columns, "eps": [member.eps for member in usable], "c": theory.C},
        columns,
        _panels(columns, usable, samples),
        notes,
        warnings,
    )


def _usable_rows(member: ScaledHistory) -> np.ndarray:
    delta = member.eps / theory.wavenumber(member.eps * member.time)
    settled = theory.scaled_time(member.time, member.eps) >= _SETTLED_FROM
    return np.asarray(settled & (delta <= _LARGEST_DELTA))


def _common_times(members: list[ScaledHistory]) -> FloatArray:
    """The τ at which enough runs are usable, taken from the run that has most rows there."""
    slow = [member.eps * member.time[_usable_rows(member)] for member in members]
    choices = [tau[sum(_within(tau, other) for other in slow) >= _FEWEST_RUNS] for tau in slow]
    best = max(choices, key=len, default=np.empty(0))
    if best.size < _FEWEST_ROWS:
        raise InputError(
            f"post phase needs {_FEWEST_RUNS} runs at different ε that share {_FEWEST_ROWS} rows "
            f"of τ = εt, with t̃ ≥ {_SETTLED_FROM:g} and ε/γ ≤ {_LARGEST_DELTA:g}. For E = 0.04, "
            "0.02 and 0.01, run parkdv bkdv -eps E -ts_max_time 1/E -ts_rtol 1e-9 -o DIR."
        )
    return np.unique(best[np.linspace(0, best.size - 1, _MOST_TIMES).round().astype(int)])


def _within(tau: FloatArray, rows: FloatArray) -> np.ndarray:
    return np.asarray((tau > rows[0] / TIME_SLACK) & (tau < rows[-1] * TIME_SLACK))


def _sample(member: ScaledHistory, tau: FloatArray) -> PhaseTerms:
    """The formulas for the maximum solved for c̃ and a, at one ε. NaN where the run is no use."""
    rows, eps = _usable_rows(member), member.eps
    t = member.time[rows]
    gamma = theory.wavenumber(eps * t)
    c = 2 * gamma**2 * (member.lead_position[rows] - theory.centre(t, eps)) / eps
    a = (member.lead_amplitude[rows] - theory.amplitude_m2(t, eps)) / eps**2
    inside = np.where(_within(tau, eps * t), 1, np.nan)
    fine, coarse = (make_interp_spline(eps * t, [c, a], k, axis=1)(tau) for k in (5, 3))
    height, slope = theory.j_at_origin(theory.scaled_time(tau / eps, eps))
    transient = np.abs([slope - theory.C, 2 * (height + 2 / 15) / eps])
    drift = _DRIFT * (member.run.options["ts_rtol"] or 0) / eps**2
    stepping = drift * np.array([2 * tau * theory.wavenumber(tau) ** 2, np.ones_like(tau)])
    return PhaseTerms(fine * inside, np.abs(fine - coarse) + transient + stepping)


def _weights(nodes: FloatArray) -> FloatArray:
    """Lagrange's weights for the value at 0 of the polynomial through `nodes`."""
    others = [np.delete(nodes, j) for j in range(nodes.size)]
    return np.array([np.prod(rest / (rest - x)) for x, rest in zip(nodes, others, strict=True)])


def _extrapolate(nodes: FloatArray, values: FloatArray, errors: FloatArray) -> PhaseTerms:
    """Extrapolate to 0. The nodes lie along the last axis, from the farthest to the nearest.

    The error is the nodes' own, and the change on leaving out the nearest node. That overstates
    the polynomial's error, but unlike leaving out the farthest it shows a fault in the longest run.
    """
    best = values @ _weights(nodes)
    change = np.abs(best - values[..., :-1] @ _weights(nodes[:-1]))
    return PhaseTerms(best, change + errors @ np.abs(_weights(nodes)))


def _to_zero_eps(eps: FloatArray, samples: list[PhaseTerms], tau: FloatArray) -> PhaseTerms:
    values = np.stack([sample.values for sample in samples], axis=-1)
    errors = np.stack([sample.errors for sample in samples], axis=-1)
    used = [tuple(np.flatnonzero(np.isfinite(row))[-_MOST_RUNS:]) for row in values[0]]
    best, doubt = np.empty((2, 2, tau.size))
    for chosen in set(used):
        where, picked = np.array([each == chosen for each in used]), list(chosen)
        part = _extrapolate(
            eps[picked], values[:, where][..., picked], errors[:, where][..., picked]
        )
        near = np.abs(np.log(tau[where, None] / tau[where])) <= np.log(_NEIGHBOURS)
        best[:, where], doubt[:, where] = part.values, (part.errors[:, None] * near).max(axis=-1)
    return PhaseTerms(best, doubt)


def _to_zero_tau(tau: FloatArray, found: PhaseTerms) -> PhaseTerms:
    """Extrapolate in γ through four to seven τ, chosen so as to give the least error bar."""
    candidates = []
    for last, count in product(np.geomspace(_FEWEST_ROWS, tau.size, 12), range(4, 8)):
        rows = np.unique(np.round((last - 1) * np.linspace(0, 1, count) ** 2).astype(int))[::-1]
        nodes = 1 - theory.wavenumber(tau[rows])
        candidates.append(_extrapolate(nodes, found.values[:, rows], found.errors[:, rows]))
    return min(candidates, key=lambda estimate: float(estimate.errors[0]))


def _panels(
    columns: dict[str, FloatArray], members: list[ScaledHistory], samples: list[PhaseTerms]
) -> list[Panel]:
    tau, c, error, c_exact, a, a_error, _ = columns.values()
    fine = np.linspace(0, tau[-1], 200)
    marks = slice(0, None, -(-tau.size // 25))
    names = [rf"$\epsilon = {member.eps:g}$" for member in members]
    quantities = [
        (r"$\tilde c$", c, error, theory.c_tilde),
        ("$a$", a, a_error, theory.second_order_amplitude),
    ]
    panels = []
    for row, (label, value, bar, exact) in enumerate(quantities):
        curves = [
            Curve(tau[1:], sample.values[row], "" if row else text)
            for text, sample in zip(names, samples, strict=True)
        ]
        curves += [
            Curve(fine, exact(fine), "closed form", "dashed", "black"),
            Curve(tau[marks], value[marks], "extrapolated", "dots", "black", bar[marks]),
        ]
        panels.append(Panel(r"$\tau$", label, curves))
    errors = [
        Curve(tau, error, "error bar", colour="pale"),
        Curve(tau, np.abs(c - c_exact), "distance from the closed form", colour=0),
    ]
    return [*panels, Panel(r"$\tau$", r"error of $\tilde c$", errors, log="y")]


if __name__ == "__main__":
    run_as_script("phase")
