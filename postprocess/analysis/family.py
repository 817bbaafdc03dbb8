"""Runs of the paper's problem at several ε, in scaled variables, for the studies."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from parkdv.postprocess.analysis.naming import name
from parkdv.postprocess.analysis.runs import SAME_EPS, ScaledRun, history
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import InputError
from parkdv.viewer.reader import Run


@dataclass(frozen=True)
class ScaledHistory:
    """One run, with the scaled history of its global maximum and of its leading wave."""

    run: Run
    scaled: ScaledRun
    time: FloatArray
    amplitude: FloatArray
    position: FloatArray
    lead_amplitude: FloatArray
    lead_position: FloatArray

    @property
    def eps(self) -> float:
        return self.scaled.eps


def family(runs: Sequence[Run], script: str, time: float | None) -> list[ScaledHistory]:
    """The runs up to `time`, from the largest ε to the smallest."""
    members = sorted((_member(run, script, time) for run in runs), key=lambda member: -member.eps)
    for one, other in pairwise(members):
        if other.eps > one.eps * SAME_EPS:
            raise InputError(
                f"{name(one.run)} and {name(other.run)} have the same scaled ε, {one.eps:g}. "
                "Leave one out."
            )
    return members


def scaling_notes(members: Sequence[ScaledHistory]) -> list[str]:
    """A note with the units of each run that had to be scaled."""
    return [f"{name(member.run)}: {note}" for member in members for note in member.scaled.notes]


def _member(run: Run, script: str, time: float | None) -> ScaledHistory:
    scaled = ScaledRun.of(run, script)
    if not (scaled.is_burgers and scaled.eps > 0):
        raise InputError(
            f"post {script} studies Burgers damping with ε > 0, and {name(run)} solves another "
            "equation. post decay compares it with its own law."
        )
    rows, units = history(run, time), scaled.scaling
    return ScaledHistory(
        run,
        scaled,
        rows["time"] / units.time,
        rows["amplitude"] / units.height,
        units.scaled_x(rows["position"]),
        rows["lead_amplitude"] / units.height,
        units.scaled_x(rows["lead_position"]),
    )
