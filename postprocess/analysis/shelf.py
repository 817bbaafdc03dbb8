"""The solitons in the shelf at late times, and two predictions of when it overtakes the wave."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy.optimize import brentq

from parkdv.postprocess.analysis import spectra
from parkdv.postprocess.analysis.family import ScaledHistory
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import InputError
from parkdv.theory import Scattering, burgers

ROWS = {
    "count": ("solitons, when the shelf is the taller", ".0f"),
    "count_theory": ("by the law of births", ".0f"),
    "kappa": ("the largest κ²/ε then", ".3f"),
    "overtaken_by_soliton": ("ε²t when that soliton, if free, would overtake", ".3g"),
    "overtaken_by_triangle": ("ε²t when the triangle's front would overtake", ".3g"),
    "last_count": ("solitons at the end", ".0f"),
    "last_count_theory": ("in the triangle, 1.58 t^¼", ".1f"),
    "radiation_mass": ("radiation's share of mass at the end", ".4f"),
}
"""For each key of `shelf_solitons`, its name in a table and its format."""

_IN_TRIANGLE = 2 / (3 * np.pi) * 48**0.5 * (4 / 3) ** 0.25
"""(1/π)∫η^½ dx over t^¼, for the triangle of mass 4: the half-waves of ψ at κ = 0."""
_SOUGHT = 1.0, 1e4
"""The range of ε²t in which an overtaking is sought."""


def shelf_solitons(member: ScaledHistory, times: FloatArray, taller: float) -> dict[str, float]:
    """`times` are those of the checkpoints, and the shelf is the taller from `taller`. All scaled.

    What the run does not show is NaN.
    """
    eps, units, found = member.eps, member.scaled.scaling, dict.fromkeys(ROWS, np.nan)

    def scattering(time: float) -> Scattering:
        return spectra.of_field(member.run.options, member.run.at(time * units.time)).scattering

    found["overtaken_by_triangle"] = _overtakes(lambda t: np.sqrt(48 * t), _SOUGHT[0] / eps**2, eps)
    found["last_count_theory"] = _IN_TRIANGLE * times[-1] ** 0.25
    # A tail that has wrapped round its box is no localized field.
    with suppress(InputError):
        last = scattering(times[-1])
        found |= {"last_count": len(last.kappa), "radiation_mass": last.shares()[0]}
        if (later := times[times >= taller]).size:
            then = scattering(start := later[0])
            kappa, place = then.kappa[0] / units.wavenumber, units.scaled_x(then.position[0])
            overtaken = _overtakes(lambda t: place + 4 * kappa**2 * (t - start), start, eps)
            found |= {
                "count": len(then.kappa),
                "count_theory": float(burgers.soliton_count(start, eps)),
                "kappa": kappa**2 / eps,
                "overtaken_by_soliton": overtaken,
            }
    return found


def _overtakes(chaser: Callable[[float], FloatArray], start: float, eps: float) -> float:
    """The ε²t after `start` at which it reaches the wave, which is at (15/4ε) ln(1 + 16εt/15)."""

    def lead(t: float) -> float:
        return float(15 / (4 * eps) * np.log1p(burgers.beta(eps * t)) - chaser(t))

    end = _SOUGHT[1] / eps**2
    return float(eps**2 * brentq(lead, start, end)) if lead(start) > 0 > lead(end) else np.nan
