"""The three integrals of J against their exact laws, and the secular growth of K."""

from dataclasses import replace

import numpy as np

from parkdv import theory
from parkdv.postprocess.analysis import runs
from parkdv.postprocess.analysis.j_run import REFINE, SHELF_TIME, TARGET_ERROR, JRun
from parkdv.postprocess.analysis.several import of_each_run
from parkdv.postprocess.command import run_as_script
from parkdv.postprocess.result import Cell, Curve, Panel, Result, ResultTable
from parkdv.viewer.reader import Run

_NAMES = {
    "int_FJ": ("∫FJ dθ", r"$\int FJ\,d\theta$"),
    "int_J": ("∫J dθ", r"$\int J\,d\theta$"),
    "int_thetaJ": ("∫θJ dθ", r"$\int \theta J\,d\theta$"),
}
_K_RATE = 128 / 225  # the limit of d/dt̃ ∫FK dθ under Burgers damping


@of_each_run
def analyse(run: Run, time: float | None = None) -> Result:
    """The integrals in the history of a j run, up to `time`."""
    j = JRun(run, "constraints")
    history = runs.history(run, time)
    t = history["time"]
    laws = theory.constraints(t, run.options["mu"], run.options["mu1"], j.perturbation)
    columns, errors = {"time": t}, dict[str, float | None].fromkeys(_NAMES)
    rows: list[tuple[Cell, ...]] = []
    curves, misses, notes, warnings = [], [], [], []
    for colour, (key, (name, label)) in enumerate(_NAMES.items()):
        found, law = history[key], getattr(laws, key)
        if law is None:
            rows.append((name, None, "does not exist", None))
            notes.append(f"{name} diverges, because this perturbation is not local.")
            continue
        columns |= {key: found, f"{key}_exact": law}
        curves += [Curve(t, found, label, colour=colour), Curve(t, law, "", "dashed", "black")]
        if run.options["dm_absorb"] and key != "int_FJ":
            rows.append((name, found[-1], "does not apply", None))
            notes.append(f"The absorbing layer takes from {name}, so its law does not apply.")
            continue
        miss = np.abs(found - law) / max(np.abs(law).max(), 1.0)
        errors[key] = float(miss.max())
        rows.append((name, found[-1], law[-1], errors[key]))
        misses.append(Curve(t, miss, label, colour=colour))
        if miss.max() > TARGET_ERROR:
            warnings.append(f"{name} keeps its law to only {miss.max():.1e}. {REFINE}")
    notes.append("Each error is the largest over time, divided by the law's largest size or by 1.")
    values = {**dict.fromkeys(_NAMES), **columns, "errors": errors}
    if "int_FK" in history and len(t) > 1:
        rate = float(runs.spline(t, history["int_FK"])(t[-1], 1))
        known = j.perturbation.is_burgers and not j.is_secular
        limit = _K_RATE if known else None
        rows.append(("d/dt̃ ∫FK dθ", rate, limit, abs(rate / limit - 1) if limit else None))
        columns["int_FK"] = history["int_FK"]
        values |= {"int_FK": history["int_FK"], "int_FK_rate": rate, "int_FK_rate_limit": limit}
        if known:
            early = f", which it nears only after t̃ = {SHELF_TIME:g}" if t[-1] < SHELF_TIME else ""
            notes.append(f"The rate of ∫FK is compared with its limit, 128/225{early}.")
    return Result(
        j.title("Integral constraints", t[-1]),
        [
            ResultTable(
                ("", "computed", "exact", "relative error"), ("", ".12g", ".12g", ".1e"), rows
            )
        ],
        values,
        columns,
        [
            Panel(
                r"$\tilde{t}$", "integral", [*curves[:-1], replace(curves[-1], label="exact laws")]
            ),
            Panel(r"$\tilde{t}$", "relative error", misses, log="y"),
        ],
        notes,
        warnings,
    )


if __name__ == "__main__":
    run_as_script("constraints")
