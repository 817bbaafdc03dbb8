"""The function φ, whose convolution with Ai is the slope of the tail, and its moments."""

import numpy as np

from parkdv import theory
from parkdv.postprocess.analysis.deconvolution import extract
from parkdv.postprocess.analysis.j_run import TARGET_ERROR, JRun
from parkdv.postprocess.analysis.several import of_each_run
from parkdv.postprocess.command import run_as_script
from parkdv.postprocess.result import Cell, Curve, Panel, Result, ResultTable
from parkdv.viewer.reader import Run

_GAIN = 150.0  # φ magnifies an error in J by up to this, as waves from the whole tail meet in it
_SHOWN = 8.0  # the largest |x| that is reported; the φ of a local S is tiny beyond
_MOMENTS = ("∫φ dx", "∫xφ dx", "∫x²φ dx")


@of_each_run
def analyse(run: Run, time: float | None = None, cut: float | None = None) -> Result:
    """φ from the checkpoint of a j run at `time`, beside the theory's."""
    j = JRun(run, "phi")
    field = j.field_with_shelf(time)
    found = extract(j, field, cut)
    shown = np.abs(found.x) <= _SHOWN
    x, phi = found.x[shown], found.phi[shown]
    exact = theory.phi(x, j.perturbation)
    error = float(np.abs(phi - exact).max())
    exact_moments = theory.phi_moments(j.perturbation)
    moments = [None if e is None else m for m, e in zip(found.moments, exact_moments, strict=True)]

    top = int(np.abs(exact).argmax())
    rows: list[tuple[Cell, ...]] = [
        (name, None, "does not exist", None) if e is None else (name, m, e, m - e)
        for name, m, e in zip(_MOMENTS, found.moments, exact_moments, strict=True)
    ]
    rows.append((f"φ({x[top]:.3g}), near its peak", phi[top], exact[top], phi[top] - exact[top]))
    rows.append((f"largest, |x| ≤ {_SHOWN:g}", "", "", error))
    notes = [f"The tail was cut at θ = {found.cut:.3g}, and at wavenumber {found.highest:.3g}."]
    if not j.settles:
        notes.append(
            "This perturbation is not local, so φ decays only like a power of x. Its higher "
            "moments do not exist, and the others lack what lies beyond |x| = 14 or the cut."
        )
    if run.options["dm_absorb"]:
        warnings = [
            f"φ is good to only {error:.1e}, because the absorbing layer has taken the tail's "
            "short waves. Run without -dm_absorb."
        ] * (error > TARGET_ERROR)
    else:
        warnings = j.accuracy_warnings(field, "φ", error, _GAIN if j.settles else 1)
    source = "closed form" if j.perturbation.is_burgers else "quadrature"
    curves = [
        Curve(x, phi, rf"extracted at $\tilde{{t}} = {field.time:g}$"),
        Curve(x, exact, source, "dashed", "black"),
    ]
    return Result(
        j.title("φ", field.time),
        [ResultTable(("", "extracted", source, "error"), ("", ".9f", ".9f", ".1e"), rows)],
        {
            "time": field.time,
            "x": x,
            "phi": phi,
            "moments": moments,
            "exact": exact,
            "exact_moments": exact_moments,
            "error": error,
            "cut": found.cut,
            "highest_wavenumber": found.highest,
        },
        {"x": x, "phi": phi, "exact": exact},
        [
            Panel("$x$", r"$\phi$", curves, xlim=(-5, 5)),
            Panel("$x$", f"extracted − {source}", [Curve(x, phi - exact)], xlim=(-5, 5)),
        ],
        notes,
        warnings,
    )


if __name__ == "__main__":
    run_as_script("phi")
