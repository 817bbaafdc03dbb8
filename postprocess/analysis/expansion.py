"""A checkpoint of a bkdv run in the variables of the expansion η = 2γ²(F + δJ)."""

import numpy as np
from scipy.integrate import simpson

from parkdv import theory
from parkdv.postprocess.analysis import runs
from parkdv.postprocess.analysis.naming import name, place
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import InputError
from parkdv.viewer.reader import Run

_LARGE_OFFSET = 0.2  # in θ; a crest this far from its predicted place adds 0.15 to δJ_N
_AHEAD = 10.0  # in θ; beyond this the soliton is below 1e-8


class Expansion:
    """The field at one time, with the scaled γ, δ, t̃ and centre ξ + χ that the theory predicts.

    For σ ∝ κ^p, δ = εγ^(p−3). A sum of powers has no one δ, and keeps the δ = ε of t = 0.
    """

    def __init__(self, run: Run, time: float | None, script: str) -> None:
        self.run, self.scaled = run, runs.ScaledRun.of(run, script)
        scaling, eps, perturbation = self.scaled.scaling, self.scaled.eps, self.scaled.perturbation
        if run.options["damping"] is not None:
            raise InputError(
                f"{name(run)} has a damping Γ(t), for which there is no J to compare with. "
                "post decay has its amplitude law. For a constant Γ, run -perturbation linear."
            )
        if eps == 0 or not perturbation(np.linspace(0, 10, 101)).any():
            raise InputError(
                f"{name(run)} is not perturbed (εS = 0), so it has no J, shelf or tail. "
                "post decay and post field compare it with the exact soliton."
            )
        self.field = run.at(run.times[-1] if time is None else time)
        self.time = self.field.time / scaling.time
        if self.scaled.is_burgers:
            self.gamma = float(theory.wavenumber(eps * self.time))
            self.delta = eps / self.gamma
            self.t_tilde = float(theory.scaled_time(self.time, eps))
            self.centre = float(theory.centre(self.time, eps))
            return
        law, t = theory.AdiabaticSoliton(eps, perturbation), np.linspace(0, self.time, 513)
        gamma, degree = law.wavenumber(t), perturbation.uncut.degree
        delta = eps * gamma ** (0 if degree is None else degree - 3)
        self.gamma, self.delta = float(gamma[-1]), float(delta[-1])
        self.t_tilde = float(simpson(gamma**3, dx=t[1]))
        drift = theory.coefficients(perturbation).mu1 * simpson(delta * gamma**2, dx=t[1])
        self.centre = float(law.position(self.time) + drift)

    def x(self, theta: FloatArray) -> FloatArray:
        """The run's own x at θ."""
        return self.scaled.scaling.dimensional_x(self.centre + theta / self.gamma)

    def theta(self, x: FloatArray) -> FloatArray:
        """θ at the run's own x."""
        return self.gamma * (self.scaled.scaling.scaled_x(x) - self.centre)

    def eta(self, theta: FloatArray) -> FloatArray:
        """The computed η at θ, in scaled units."""
        return runs.sample(self.field, self.x(theta)) / self.scaled.scaling.height

    @property
    def offset(self) -> float:
        """θ at the crest of the computed wave, which is O(δ) while the expansion holds."""
        history = self.run.history
        crest = runs.spline(history["time"], history["lead_position"])(self.field.time)
        return float(self.theta(crest))

    @property
    def rear(self) -> float:
        """The least θ that the box holds, outside any absorbing layer."""
        ends, scale = self.theta(np.array(self.field.bounds)), self.scaled.scaling.length
        layer = self.gamma * self.run.options["dm_absorb"] / abs(scale)
        # A wave that has gone round a fixed box is found by periodicity.
        start = ends.min() if ends.max() > _AHEAD else _AHEAD - np.ptp(ends)
        return float(start + layer)

    @property
    def warnings(self) -> list[str]:
        """A warning if the expansion does not hold at this time."""
        if abs(self.delta) > runs.LARGE_DELTA:
            return [f"δ = {self.delta:.2g} is not small, so the theory does not hold at this time."]
        if abs(self.offset) > _LARGE_OFFSET:
            return [
                f"the crest is at θ = {self.offset:.2g}, not near 0, so this theory does not hold "
                f"as late as εt = {self.scaled.eps * self.time:.3g}. Give an earlier -time."
            ]
        return []

    def title(self, subject: str) -> str:
        """The title of a result: its subject, the run, the time and the perturbation."""
        return (
            f"{subject}: {place(self.run)} at t = {self.field.time:g} (t̃ = {self.t_tilde:.4g}, "
            f"δ = {self.delta:.4g}), {self.scaled.perturbation.label}"
        )
