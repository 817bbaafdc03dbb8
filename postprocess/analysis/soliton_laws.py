"""What theory predicts for the solitons of a run: each one's decay, and the births in a shelf."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from parkdv import theory
from parkdv.postprocess.analysis.runs import ScaledRun
from parkdv.postprocess.analysis.tracking import Track
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import InputError
from parkdv.theory import burgers
from parkdv.theory.arguments import range_warnings
from parkdv.theory.slow import wider_terms
from parkdv.viewer.reader import Run

_PROBES = 200
"""Times at which a law's range is checked, since it may be left between two checkpoints."""
_MOST_LAWS = 100
"""Each law is an ODE, which takes up to a few tenths of a second."""


class SolitonLaws:
    """In the run's own units. `decay` has κ(t) for the numbers of the solitons that have a law.

    For the paper's problem, `leading` is κ₁(t) with its correction of order ε, `count` is the
    number of solitons, and `births` has the time for each number.
    """

    def __init__(self, run: Run, times: FloatArray, tracks: Sequence[Track], level: float) -> None:
        self.decay: dict[int, FloatArray] = {}
        self.leading: FloatArray | None = None
        self.count: FloatArray | None = None
        self.births: dict[int, float] = {}
        self.notes: list[str] = []
        self.warnings: list[str] = []
        if times[0] > 0 or level:
            why = "for solitons on a level" if level else "unless the times include t = 0"
            self.notes.append(f"There are no decay laws {why}.")
        elif len(times) > 1:
            self._follow_each(run, times, [track for track in tracks if track.birth is None])
        with suppress(InputError):
            scaled = ScaledRun.of(run, "solitons", may_travel=True)
            if scaled.is_burgers and scaled.eps > 0:
                self._add_the_shelf(scaled, times, len(tracks) * (times[0] == 0))

    def _follow_each(self, run: Run, times: FloatArray, tracks: Sequence[Track]) -> None:
        outside, probes = [], np.append(times, np.linspace(0, times[-1], _PROBES))
        for track in tracks[:_MOST_LAWS]:
            kappa, position = (float(track.columns[name][0]) for name in ("kappa", "position"))
            alone = {"initial": "soliton", "wavenumber": [kappa], "position": [position]}
            options = {**run.options, **alone, "amplitude": None}
            make = (
                theory.SlowSoliton if wider_terms(options) else theory.AdiabaticSoliton.from_options
            )
            try:
                with range_warnings() as warnings:
                    self.decay[track.number] = make(options).wavenumber(probes)[: len(times)]
            except InputError as error:
                self.notes.append(f"There is no decay law: {error}")
            outside += [str(track.number)] * bool(warnings)
        self.notes = list(dict.fromkeys(self.notes))
        if self.decay:
            self.notes.append(
                "A decay law is that of a soliton on its own, to leading order in ε. A soliton "
                "that is born later is fed by the field round it, and has none."
            )
        if len(tracks) > _MOST_LAWS:
            self.notes.append(f"Only the {_MOST_LAWS} tallest solitons are given their laws.")
        if outside:
            self.warnings.append(
                f"for soliton {', '.join(outside)}, the perturbation is not weak beside the "
                "dispersion, so the decay law is outside its range."
            )

    def _add_the_shelf(self, scaled: ScaledRun, times: FloatArray, solitons: int) -> None:
        units, eps = scaled.scaling, scaled.eps
        with range_warnings() as warnings:
            self.leading = burgers.leading_eigenvalue(times / units.time, eps) * units.wavenumber
            self.count = burgers.soliton_count(times / units.time, eps)
        self.warnings += warnings
        self.births = {n: burgers.birth_time(n, eps) * units.time for n in range(2, solitons + 1)}
        self.notes.append(
            "The theory goes one order further than the decay law γ(t). In scaled variables, the "
            "first wave has κ = γ + (8ε/45)(1 − γ³) + O(ε²), and soliton m + 2 is born in its "
            "shelf when (120/ε)^½ (1 − γ^½) = mπ."
        )
