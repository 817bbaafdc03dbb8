"""The theory that belongs to a run of the J equation, and how far the run can be trusted."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from parkdv import theory
from parkdv.postprocess.analysis import runs
from parkdv.postprocess.analysis.naming import how_to_extend, name, place
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import InputError
from parkdv.theory.exact import SETTLING_TIME
from parkdv.viewer.reader import Field, Run

SHELF_TIME = 3.0  # before this t̃ the tail's front overlaps the core
CLEAR_OF_CORE = -12.0  # behind this θ the core differs from the shelf by under 1e-8
TARGET_ERROR = 1e-6  # the default options reach this, so a larger error gets a warning
REFINE = "Run again with a smaller -ts_rtol or -ts_dt, and a smaller -dm_tol or a longer fixed box."
_PARTED_TIME = 8.0  # from this t̃ on, the overlap of core and tail is never blamed for an error
_SAMPLED_LENGTH = 4000.0  # how much of a long tail is compared with the exact J, to bound the cost


def tail_front(time: float) -> float:
    """The θ at which the shelf ends and the oscillating tail begins, at the time t̃."""
    return -4 * time - 1


def shift_shape(theta: ArrayLike) -> FloatArray:
    """TF = −F_θ/2, which is what a small shift of the soliton adds to it."""
    return np.asarray(np.tanh(theta) * theory.sech2(theta))


class JRun:
    """A run of J_t̃ = −L(J) + R(F), with the theory for its own perturbation, μ and μ₁."""

    def __init__(self, run: Run, script: str) -> None:
        runs.require(run, "j", script)
        self.run, self.script = run, script
        self.perturbation = runs.perturbation_of(run)
        solvable = theory.coefficients(self.perturbation)
        self.shelf = solvable.shelf
        mu, mu1 = run.options["mu"], run.options["mu1"]
        self._excess = (
            0.0 if mu is None else mu - solvable.mu,
            0.0 if mu1 is None else mu1 - solvable.mu1,
        )

    @property
    def is_secular(self) -> bool:
        """Whether μ or μ₁ differs from the theory's, so that the core grows for ever."""
        return max(map(abs, self._excess)) > 1e-12

    @property
    def settles(self) -> bool:
        """Whether the core has a limit that it reaches faster than any small power of t̃."""
        return self.perturbation.smoothness == math.inf

    def exact(self, theta: FloatArray, time: float) -> FloatArray:
        """The exact J. Another μ or μ₁ adds terms that follow from L(2F + θF_θ) = 8F_θ."""
        mu, mu1 = self._excess
        F, F_theta = theory.sech2(theta), -2 * shift_shape(theta)
        secular = mu * (2 * F + (theta - 4 * time) * F_theta) + mu1 * F_theta
        return theory.exact_j(theta, time, self.perturbation) + time * secular

    def exact_at_origin(self, times: FloatArray) -> FloatArray:
        """The exact J(0, t̃) at each of the times."""
        return theory.j_at_origin(times, self.perturbation)[0] + 2 * self._excess[0] * times

    def stationary(self, theta: ArrayLike, derivative: int = 0) -> FloatArray:
        """The stationary core Ĵ or its slope, for |θ| ≤ 20, if the core `settles`."""
        if self.perturbation.is_burgers and not derivative:
            return theory.core(theta)
        settled = SETTLING_TIME * (1 if self.perturbation.is_local else 2)
        return theory.exact_j(np.atleast_1d(theta), settled, self.perturbation, derivative)

    @cached_property
    def c(self) -> float:
        """The exact constant of the stationary core, c = Ĵ_θ(0)."""
        return theory.C if self.perturbation.is_burgers else float(self.stationary(0.0, 1)[0])

    def rear(self, field: Field) -> float:
        """The least θ that is outside any absorbing layer."""
        return float(field.bounds[0] + self.run.options["dm_absorb"])

    def field(self, time: float | None) -> Field:
        """J at `time`, or at the last checkpoint."""
        return self.run.at(self.run.times[-1] if time is None else time, "J")

    def field_with_shelf(self, time: float | None) -> Field:
        """J at `time`, which is refused unless a shelf lies between the core and the tail."""
        field = self.field(time)
        if field.time < SHELF_TIME:
            remedy = how_to_extend(self.run, 10)
            if self.run.times[-1] >= SHELF_TIME:
                remedy = f"Give -time {self.run.times[-1]:g}."
            raise InputError(
                f"t̃ = {field.time:g} is too early for post {self.script}: no shelf parts the tail "
                f"from the core before t̃ = {SHELF_TIME:g}. {remedy}"
            )
        if self.rear(field) > tail_front(field.time) - 2 * np.cbrt(3 * field.time):
            option = "-dm_absorb" if self.run.options["dm_absorb"] else "-dm_bounds"
            raise InputError(
                f"at t̃ = {field.time:g} the tail starts near θ = {tail_front(field.time):g}, and "
                f"{name(self.run)} holds it only down to θ = {self.rear(field):.4g}. Give an "
                f"earlier -time, or run it again without {option}."
            )
        return field

    def accuracy_warnings(
        self, field: Field, what: str, error: float, gain: float = 5
    ) -> list[str]:
        """A warning that names what limits the run, if the `error` of `what` is too large.

        `gain` bounds the factor by which the analysis magnifies an error in J.
        """
        if error <= TARGET_ERROR:
            return []
        rear = max(self.rear(field), -4 * field.time - _SAMPLED_LENGTH)
        theta = np.append(np.linspace(rear, 0, 4001), np.linspace(-10, 10, 201))
        own = float(np.abs(field(theta) - self.exact(theta, field.time)).max())
        if error > gain * own and not self.perturbation.is_local:
            cause = "this perturbation is not local, so the core and the tail part only slowly"
            remedy = ""
        elif error > gain * own and field.time < _PARTED_TIME:
            cause = f"the core and the tail have not quite parted at t̃ = {field.time:g}"
            remedy = f"Use t̃ = 10. {how_to_extend(self.run, 10)}"
        else:
            cause, remedy = f"the run's own J is {own:.1e} from the exact J", REFINE
        return [f"{what} is good to only {error:.1e}, because {cause}. {remedy}".rstrip()]

    def title(self, subject: str, time: float) -> str:
        """The title of a result: its subject, the run, the time and the perturbation."""
        return f"{subject}: {place(self.run)} at t̃ = {time:g}, {self.perturbation.label}"
