"""What the scripts ask of a run before they compare it with theory."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.interpolate import make_interp_spline

from parkdv.postprocess.analysis.naming import how_to_extend, name
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import InputError
from parkdv.theory import Perturbation, Scaling
from parkdv.theory.arguments import one_time
from parkdv.theory.slow import wider_terms
from parkdv.theory.varying import of_option
from parkdv.viewer.reader import Field, Run

LARGE_DELTA = 0.5  # above this δ, nothing that is expanded in it means much
TIME_SLACK = 1 + 1e-9  # a time that has been summed or scaled may be too large by this factor
SAME_EPS = 1 - 1e-6  # two ε with a ratio nearer to 1 than this cannot give an order in ε
_HARMLESS_CUTOFF = 10.0  # a cut-off above this scaled wavenumber changes μ by less than 1e-8


def require(run: Run, problem: str, script: str) -> None:
    """Refuse a run of the other problem."""
    if run.problem != problem:
        own = {"j": "c, phi, constraints", "bkdv": "decay, solitons, phase, late"}[run.problem]
        maker = f"parkdv {problem} -o NEW" if run.path else f"parkdv.simulate({problem!r})"
        raise InputError(
            f"post {script} needs a {problem} run, and {name(run)} is a {run.problem} run. Make "
            f"one with {maker}, or use post {own}, core, tail or field on this one."
        )


def history(run: Run, time: float | None) -> dict[str, FloatArray]:
    """The rows of the history up to `time`."""
    t = run.history["time"]
    time = None if time is None else one_time(time, "-time")
    if time is not None and time > t[-1] * TIME_SLACK:
        raise InputError(
            f"{name(run)} has reached only the time {t[-1]:g}, so -time {time:g} is too late. "
            + how_to_extend(run, time)
        )
    rows = len(t) if time is None else np.searchsorted(t, time * TIME_SLACK, side="right")
    return {key: column[:rows] for key, column in run.history.items()}


def spread(times: Sequence[float] | FloatArray, most: int) -> list[float]:
    """At most `most` of the times, evenly chosen, with the first and the last."""
    chosen = np.unique(np.linspace(0, len(times) - 1, most).round().astype(int))
    return [float(times[index]) for index in chosen]


def sample(field: Field, x: FloatArray) -> FloatArray:
    """The field at any x: it repeats round a periodic box, and lies level beyond another."""
    return field(x, outside=None if field.periodic or field.levels else 0.0)


def spline(t: FloatArray, values: FloatArray) -> Any:
    """A cubic spline through a column of the history. spline(t, values)(time, 1) is its slope."""
    return make_interp_spline(t, values, k=min(3, len(t) - 1))


def perturbation_of(run: Run) -> Perturbation:
    """The run's S, in the run's own units."""
    return Perturbation.parse(run.options["perturbation"], run.options.get("cutoff"))


def is_one_soliton(run: Run) -> bool:
    """Whether a bkdv run starts from the data that the theory describes."""
    sizes = run.options.get("amplitude") or run.options["wavenumber"]
    return run.options["initial"] == "soliton" and len(sizes) == 1


@dataclass(frozen=True)
class ScaledRun:
    """A bkdv run from one soliton, rescaled to η_t + 6ηη_x + η_xxx = εS(η) from 2sech²x."""

    scaling: Scaling
    eps: float
    perturbation: Perturbation
    is_burgers: bool
    """Whether the paper's formulas hold: S = ∂², up to a high cut-off, with no Γ(t)."""

    @classmethod
    def of(cls, run: Run, script: str, may_travel: bool = False) -> "ScaledRun":
        """Scale the run. Another equation or other data is refused, in the name of `script`."""
        require(run, "bkdv", script)
        if not is_one_soliton(run):
            raise InputError(
                f"post {script} compares with the theory of one soliton, and {name(run)} starts "
                "from other data. post field and post decay work on it."
            )
        terms = wider_terms(run.options)
        if not may_travel and of_option(run.options, "speed").constant != 0:
            terms.append("a speed a₀")
        if terms:
            raise InputError(
                f"post {script} compares with the paper's theory, and {name(run)} has {terms[0]}. "
                "post field and post decay work on it."
            )
        scaling = Scaling.from_options(run.options)
        symbol = perturbation_of(run).without_speed() if may_travel else perturbation_of(run)
        eps, perturbation = scaling.scaled_forcing(run.options["eps"], symbol)
        at_one = complex(perturbation.uncut(1.0))
        diffusive = perturbation.uncut.degree == 2 and at_one.imag == 0
        if diffusive:
            eps, perturbation = -at_one.real * eps, Perturbation.parse(None, perturbation.cutoff)
        harmless = perturbation.cutoff is None or perturbation.cutoff >= _HARMLESS_CUTOFF
        return cls(
            scaling, eps, perturbation, diffusive and harmless and not run.options["damping"]
        )

    @property
    def notes(self) -> list[str]:
        """A note that gives the units, unless the run was in scaled units already."""
        scales = self.scaling
        if (scales.length, scales.time, scales.height) == (1, 1, 1):
            return []
        return [
            f"The run was scaled for the theory, with units {scales.length:.6g} of x, "
            f"{scales.time:.6g} of t and {scales.height:.6g} of η. The scaled ε is {self.eps:.6g}."
        ]
