"""The maximum of one bkdv run over time, with every prediction that applies to it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from parkdv import theory
from parkdv.postprocess.analysis import runs
from parkdv.postprocess.analysis.naming import name
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import InputError
from parkdv.theory.arguments import range_warnings
from parkdv.theory.slow import wider_terms
from parkdv.viewer.reader import Run


@dataclass(frozen=True)
class Law:
    """A prediction of the amplitude or the position, with a `name` for tables and a `label` for
    figures, which leave it out if it has none. `formula(t, ε)` is scaled, for Burgers damping.
    """

    quantity: str
    name: str
    label: str
    holds: str
    formula: Callable[[FloatArray, float], FloatArray] | None = None


_height, _place = partial(Law, "amplitude"), partial(Law, "position")
_EARLY, _BETWEEN, _SLOW, _ALL = "t = O(1)", "1 ≪ t ≪ 1/ε", "t ≫ 1, εt = O(1)", "εt = O(1)"

LAWS = {
    "leading_order": _height("leading order", "leading order", _ALL),
    "early": _height("with J(0, t̃)", "", _EARLY, theory.amplitude_early),
    "m1": _height("M1", "M1", _BETWEEN, theory.amplitude_m1),
    "m1_plotted": _height("M1 as plotted", "", _BETWEEN, theory.amplitude_m1_plotted),
    "m2": _height("M2", "M2", _SLOW, theory.amplitude_m2),
    "composite": _height("composite", "composite", _ALL, theory.amplitude_composite),
    "position_leading_order": _place("leading order", "leading order", _ALL),
    "position_early": _place("with J_θ(0, t̃)", "$t = O(1)$", _EARLY, theory.position_early),
    "position_slow": _place("slow", r"$\epsilon t = O(1)$", _SLOW, theory.position_slow),
    "position_composite": _place("composite", "composite", _ALL, theory.position_composite),
}


_LEAP = 5.0
"""A maximum that moves from the law by so many widths between two rows is on another crest."""


def law_notes(law: theory.SlowSoliton, end: float) -> list[str]:
    """Where the law stops holding."""
    notes = []
    if ending := law.ending(end):
        notes.append(f"The law ends at t = {ending[0]:.6g}, where {ending[1]}.")
    if law.eps and law.perturbation.rotation:
        notes.append(
            "Rotation's law is for the infinite line, and a box lowers the wave by its mean. Well "
            "before the law's extinction a trailing wave is the taller, and is the maximum."
        )
    return notes


class Maximum:
    """A run's maximum. `curves` has its time, amplitude, position and laws, in the run's units.

    `scaled` is None unless a law applies. A law is NaN once it has ended, and one for t = O(1) is
    NaN past εt = 1. An equation that is wider than the paper's keeps its own units.
    """

    def __init__(self, run: Run, time: float | None) -> None:
        runs.require(run, "bkdv", "decay")
        self.run, history = run, runs.history(run, time)
        self.curves = {key: history[key] for key in ("time", "amplitude", "position")}
        self.scaled: runs.ScaledRun | None = None
        self.notes: list[str] = []
        self.warnings: list[str] = []
        if not runs.is_one_soliton(run):
            self.notes.append("The laws describe one soliton, so none applies to this run.")
            return
        if wider_terms(run.options):
            self._predict_slowly()
            return
        self.scaled = runs.ScaledRun.of(run, "decay", may_travel=True)
        # One warning that names the run and the time stands for those of all the laws.
        with range_warnings():
            self._predict(self.scaled)
        self.notes += self.scaled.notes
        gap = np.abs(history["position"] - history["lead_position"])
        if (parted := gap > abs(self.scaled.scaling.length)).any():
            self.warnings.append(
                f"from t = {history['time'][parted][0]:g} the maximum of {name(run)} is not "
                "on the leading wave, which the laws describe. post late follows the two apart."
            )

    @property
    def laws(self) -> dict[str, Law]:
        """The laws that apply to this run."""
        return {key: law for key, law in LAWS.items() if key in self.curves}

    def error(self, key: str) -> FloatArray:
        """The computed value less the law `key`."""
        return self.curves[LAWS[key].quantity] - self.curves[key]

    def _predict_slowly(self) -> None:
        who, t = name(self.run), self.curves["time"]
        try:
            law = theory.SlowSoliton(self.run.options)
            with range_warnings() as warnings:
                amplitude, position = law.amplitude(t), law.position(t)
        except InputError as error:
            self.notes.append(f"There is no prediction: {error}")
            return
        self.curves |= {"leading_order": amplitude, "position_leading_order": position}
        self.scaled = runs.ScaledRun(theory.Scaling(), law.eps, law.perturbation, False)
        self.warnings += [f"for {who}, {warning}" for warning in warnings]
        self.notes += law_notes(law, t[-1])
        moved = np.abs(np.diff(self.curves["position"] - position)) * law.start.wavenumber
        if (leaps := moved > _LEAP).any():
            self.warnings.append(
                f"from t = {t[1:][leaps][0]:g} the maximum of {who} is not on the soliton, which "
                "the law describes."
            )

    def _predict(self, scaled: runs.ScaledRun) -> None:
        scaling, who, t = scaled.scaling, name(self.run), self.curves["time"]
        soliton = theory.AdiabaticSoliton.from_options(self.run.options)
        if (end := soliton.blow_up_time(t[-1])) is not None:
            self.warnings.append(f"the laws for {who} blow up at t = {end:.6g}, and stop there.")
        valid = t if end is None else t[t < end * (1 - 1e-6)]
        found = {
            "leading_order": soliton.amplitude(valid),
            "position_leading_order": soliton.position(valid),
        }
        if scaled.eps == 0:
            self.notes.append("With ε = 0 every law is the exact soliton.")
        elif not scaled.is_burgers:
            self.notes.append("M1, M2 and the higher orders are known only for Burgers damping.")
        elif scaled.perturbation.cutoff is not None:
            self.notes.append("The cut-off is too high to matter, and the higher orders ignore it.")
        for key, law in LAWS.items():
            if law.formula and scaled.is_burgers:
                times = valid / scaling.time
                if law.holds == _EARLY:
                    times = times[np.abs(scaled.eps * times) <= 1]
                values = law.formula(times, scaled.eps)
                is_height = law.quantity == "amplitude"
                found[key] = scaling.height * values if is_height else scaling.dimensional_x(values)
                found[key] += 0.0 if is_height else soliton.carried(valid[: len(values)])
        for key in (key for key in LAWS if key in found):
            self.curves[key] = np.append(found[key], np.full(len(t) - len(found[key]), np.nan))

        degree = scaled.perturbation.uncut.degree
        gamma = np.maximum(soliton.wavenumber(valid) / scaling.wavenumber, 1e-30)
        delta = abs(scaled.eps) * gamma ** (0 if degree is None else degree - 3)
        if (large := delta > runs.LARGE_DELTA).any():
            self.warnings.append(
                f"from t = {valid[large][0]:g} the expansion parameter δ of {who} exceeds "
                f"{runs.LARGE_DELTA:g}, so the laws are out of their range."
            )
