"""The core: J against its stationary form Ĵ, or on a bkdv run J_N against J."""

import numpy as np
from scipy.optimize import brentq

from parkdv import theory
from parkdv.postprocess.analysis import runs
from parkdv.postprocess.analysis.expansion import Expansion
from parkdv.postprocess.analysis.j_run import JRun
from parkdv.postprocess.analysis.several import of_each_run
from parkdv.postprocess.command import run_as_script
from parkdv.postprocess.result import Cell, Curve, Panel, Result, ResultTable
from parkdv.runtime.arrays import FloatArray
from parkdv.viewer.reader import Run

_THETA = np.linspace(-5, 5, 201)  # the range of the paper's figure of the core
_ORIGIN = len(_THETA) // 2
_SHARES = {"t95": 0.95, "t99": 0.99}  # the shares of Ĵ(0) whose times the paper gives
_FORMED_BY = 8.0  # the last t̃ at which the exact J is searched; the paper's core has formed by 2
_TIMING_ERROR = 0.005  # a time that is further off than this is wrong in its second decimal


@of_each_run
def analyse(run: Run, time: float | None = None) -> Result:
    """The core, −5 ≤ θ ≤ 5, of the checkpoint at `time`."""
    return _of_j(run, time) if run.problem == "j" else _of_bkdv(run, time)


def _of_j(run: Run, time: float | None) -> Result:
    j = JRun(run, "core")
    field = j.field(time)
    J, exact = np.asarray(field(_THETA)), j.exact(_THETA, field.time)
    t, height = run.history["time"], run.history["J0"]
    error = float(np.abs(J - exact).max())
    columns = {"theta": _THETA, "J": J, "exact": exact}
    numbers = dict[str, float | None].fromkeys(["stationary", "distance", "limit", *_SHARES])
    rows: list[tuple[Cell, ...]] = [
        ("J(0)", J[_ORIGIN], exact[_ORIGIN], abs(J - exact)[_ORIGIN]),
        ("J, at worst", "", "", error),
    ]
    profiles = [Curve(_THETA, J, rf"$J$ at $\tilde{{t}} = {field.time:g}$")]
    growth = [Curve(t, height, "computed")]
    notes, warnings = [], j.accuracy_warnings(field, "the core", error)
    if j.settles:
        columns["stationary"] = stationary = j.stationary(_THETA)
        limit = float(stationary[_ORIGIN])
        distances = [float(np.abs(values - stationary).max()) for values in (J, exact)]
        numbers |= {"distance": distances[0], "limit": limit}
        rows.append(("max |J − Ĵ|", *distances, abs(distances[0] - distances[1])))
        profiles.append(Curve(_THETA, stationary, r"stationary core $\hat{J}$", "dashed", "black"))
        growth.append(Curve(t[[0, -1]], [limit, limit], r"$\hat{J}(0)$", "dashed", "black"))
        notes.append(f"Ĵ is the stationary core, and Ĵ(0) = {limit:.9f}.")
    else:
        profiles.append(Curve(_THETA, exact, "exact", "dashed", "black"))
        notes.append("This perturbation is not local, so there is no stationary core to compare.")
    if j.is_secular:
        notes.append("μ or μ₁ is not the theory's, so J grows away from Ĵ and never settles.")
    elif j.settles and abs(limit) > 1e-9:
        fine = np.linspace(0, _FORMED_BY, 1601)
        truth, misses = j.exact_at_origin(fine), []
        for key, share in _SHARES.items():
            found = numbers[key] = _first_reaches(t, height / limit, share)
            known = _first_reaches(fine, truth / limit, share)
            miss = None if found is None or known is None else abs(found - known)
            shown = "not yet" if found is None else found
            rows.append((f"t̃ when J(0) reaches {share:.0%} of Ĵ(0)", shown, known, miss))
            misses.append(miss or 0.0)
        if max(misses) > _TIMING_ERROR and error < _TIMING_ERROR**2:
            warnings.append(
                f"the history's rows are {t[1]:g} apart, too far to time the core's growth well. "
                "Run again with -ts_max_time 2 for that."
            )
    return Result(
        j.title("Core, |θ| ≤ 5", field.time),
        [ResultTable(("", "computed", "exact", "error"), ("", ".7g", ".7g", ".1e"), rows)],
        {"time": field.time, **numbers, **columns, "J0": J[_ORIGIN], "error": error},
        columns,
        [Panel(r"$\theta$", "$J$", profiles), Panel(r"$\tilde{t}$", r"$J(0,\tilde{t})$", growth)],
        notes,
        warnings,
    )


def _first_reaches(t: FloatArray, values: FloatArray, level: float) -> float | None:
    if not (values >= level).any():
        return None
    after = int((values >= level).argmax())
    return float(brentq(runs.spline(t, values - level), t[after - 1], t[after]))


def _of_bkdv(run: Run, time: float | None) -> Result:
    wave = Expansion(run, time, "core")
    eps = wave.scaled.eps
    found = (wave.eta(_THETA) / (2 * wave.gamma**2) - theory.sech2(_THETA)) / wave.delta
    perturbation = None if wave.scaled.is_burgers else wave.scaled.perturbation
    J = theory.exact_j(_THETA, wave.t_tilde, perturbation)
    columns = {"theta": _THETA, "J_N": found, "J": J}
    errors = {"error": float(np.abs(found - J).max())}
    rows: list[tuple[Cell, ...]] = [
        ("J_N = (η/2γ² − F)/δ", "", found[_ORIGIN], ""),
        ("J(θ, t̃)", "t = O(1)", J[_ORIGIN], errors["error"]),
    ]
    curves = [
        Curve(_THETA, found, "computed $J_N$"),
        Curve(_THETA, J, r"$J(\theta, \tilde{t})$", "dashdot"),
    ]
    if wave.scaled.is_burgers:
        tau = eps * wave.time
        drift = theory.core(_THETA, theory.c_tilde(tau), theory.mu1(tau)) - theory.core(_THETA)
        columns["J_slow"] = slow = J + drift
        errors["error_slow"] = float(np.abs(found - slow).max())
        rows.append(("J with μ₁(τ) and c̃(τ)", "εt = O(1)", slow[_ORIGIN], errors["error_slow"]))
        label = r"$J$ with $\mu_1(\tau)$ and $\tilde{c}(\tau)$"
        curves.append(Curve(_THETA, slow, label, "dashed", "black"))
    note = f"Within its range a prediction's error is O(δ). Here εt = {eps * wave.time:.3g}."
    return Result(
        wave.title("Core, |θ| ≤ 5"),
        [ResultTable(("", "holds for", "at θ = 0", "largest error"), ("", "", ".7f", ".1e"), rows)],
        {
            "time": wave.field.time,
            "t_tilde": wave.t_tilde,
            "delta": wave.delta,
            **columns,
            **errors,
        },
        columns,
        [Panel(r"$\theta$", "$J$", curves)],
        [note, *wave.scaled.notes],
        wave.warnings,
    )


if __name__ == "__main__":
    run_as_script("core")
