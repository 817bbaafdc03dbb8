"""One round of steps on one block after another. Nothing here is collective."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from mpi4py import MPI

from parkdv.adapt.domain import Domain
from parkdv.adapt.overlap import SEAM, taper
from parkdv.dm.blocks import Halo
from parkdv.dm.grid import Grid, make_transform
from parkdv.dm.team import Team
from parkdv.runtime.arrays import ComplexArray, FloatArray
from parkdv.ts.control import StepSettings
from parkdv.ts.stepper import Stepper


class Round(NamedTuple):
    """`steps` of one `length` from `time` to `end`. Arrays are over a halo's extent.

    `old` and `new` hold the fields, and then their slopes if those are known or wanted.
    """

    time: float
    length: float
    steps: int
    end: float
    checked: bool
    """Whether to estimate the last step's error."""
    old: list[FloatArray]
    new: list[FloatArray]
    forcings: list[FloatArray]


class Findings(NamedTuple):
    error_squares: float
    """Summed over this rank's points."""
    seams: list[tuple[int, list[FloatArray]]]
    """Where each middle ends in the arrays, and what its block has there for each field."""


class BlockStepper:
    """For blocks of one size on the domain's present grid. Each thread has one."""

    def __init__(self, domain: Domain, settings: StepSettings, size: int) -> None:
        self._domain, self._taper = domain, taper(size)
        equation, whole = domain.problem.equation, domain.grid
        transform = make_transform(size, Team(MPI.COMM_SELF), equation.lines)
        self._grid = Grid(transform, 0.0, size * whole.spacing, whole.dealias)
        fields = [transform.spectrum() for _ in equation.fields]
        self._stepper = Stepper(equation, settings.method, self._grid, fields, not settings.fixed)
        self._errors = self._stepper.keep_errors()

    def run(self, task: Round, halo: Halo, middles: Iterable[range]) -> Findings:
        stepper, transform, own = self._stepper, self._grid.transform, halo.own
        stepper.move_with(self._domain.frame)
        left, squares, seams = halo.blocks.left, 0.0, []
        for middle in middles:
            start = middle.start - left - halo.extent.start
            self._load(task, start, middle.start - left)
            stepper.march(task.time, task.length, task.steps, task.end, task.checked)
            stop = start + left + len(middle)
            kept = slice(max(start + left, own.start), min(stop, own.stop))
            inside, beyond = slice(kept.start - start, kept.stop - start), []
            for spectrum, new in zip(stepper.fields + stepper.slopes, task.new, strict=False):
                values = transform.backward(spectrum)
                new[kept] = values[inside]
                beyond.append(values[stop - start :][:SEAM].copy())
            if stop <= own.stop:
                seams.append((stop, beyond[: len(stepper.fields)]))
            for error in self._errors if task.checked else ():
                values = transform.backward(error)[inside]
                squares += float(np.einsum("i,i", values, values))
        return Findings(squares, seams)

    def _load(self, task: Round, start: int, first_point: int) -> None:
        stepper, whole, size = self._stepper, self._domain.grid, self._grid.size
        stepper.restart(knows_slopes=len(task.old) > len(stepper.fields))
        spectra = stepper.fields + stepper.slopes + stepper.forcings
        rest = self._domain.frame.background
        for spectrum, array in zip(spectra, task.old + task.forcings, strict=True):
            self._taper_into(spectrum, array[start : start + size], rest)
            rest = 0.0
        for values, profile in stepper.fluxes.profiles:
            points = np.arange(first_point, first_point + size) % whole.size
            values[:] = profile(whole.origin + points * whole.spacing, whole.length)

    def _taper_into(self, spectrum: ComplexArray, values: FloatArray, rest: float) -> None:
        transform = self._grid.transform
        tapered = np.subtract(values, rest, transform.workspace())
        tapered *= self._taper
        self._grid.truncate(transform.forward(tapered, spectrum))[0, 0] += rest
