"""The fields as values at the grid's points, while blocks advance them round by round."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from mpi4py import MPI

from parkdv.adapt.domain import Domain
from parkdv.adapt.overlap import SEAM
from parkdv.dm.blocks import Blocks, Halo
from parkdv.runtime.arrays import ComplexArray, FloatArray
from parkdv.runtime.ranks import agree
from parkdv.simulation.block import BlockStepper, Findings, Round
from parkdv.ts.control import StepSettings


class Trial(NamedTuple):
    """Mean squares over the box after a round, and whether all neighbouring blocks agreed."""

    solution: float
    above_background: float
    error: float
    seams_hold: bool


class Rounds:
    """For one grid and one set of blocks. Creation and all methods are collective."""

    def __init__(self, domain: Domain, settings: StepSettings, blocks: Blocks) -> None:
        self._domain, self._grid, self._has_slopes = (
            domain,
            domain.grid,
            bool(settings.method.slope),
        )
        self.halo, team = Halo(domain.grid, blocks), domain.grid.team
        with team.log.event("Set-up: stepper"), agree(team.comm):
            self._steppers = [
                BlockStepper(domain, settings, blocks.size) for _ in range(team.threads)
            ]
        self._middles = list(blocks.middles(domain.grid.transform.points))
        forcings = (domain.grid.periodized(f.transform) for f in domain.problem.equation.forcings)
        self._forcings = self._values([domain.grid.truncate(each) for each in forcings])
        self._old: list[FloatArray] = []
        self._new: list[FloatArray] = []

    def _values(self, spectra: Sequence[ComplexArray]) -> list[FloatArray]:
        arrays = [self.halo.array() for _ in spectra]
        for array, spectrum in zip(arrays, spectra, strict=True):
            array[self.halo.own] = self._grid.transform.backward(spectrum)
        self.halo.swap(arrays)
        return arrays

    def load(self, level: float) -> None:
        """Start from the domain's solution. Seams must agree to this share of their heights."""
        domain, grid = self._domain, self._grid
        self._old, self._new, self._levels = self._values(domain.fields + domain.slopes), [], []
        self._mean = grid.integral(domain.fields[0]) / grid.length
        for f, array in enumerate(self._old[: len(domain.fields)]):
            rest = domain.frame.background * (f == 0)
            up, down = grid.extremes(array[self.halo.own])
            height = max(up - rest, down + rest, domain.problem.wave.least_height)
            self._levels.append(level * height + 1e-14 * abs(rest))  # the last is round-off

    def attempt(self, time: float, length: float, steps: int, end: float, checked: bool) -> Trial:
        """Take a round of steps, beside the solution until `accept`."""
        team, own, count = self._grid.team, self.halo.own, len(self._domain.fields)
        while len(self._new) < count * (1 + self._has_slopes):
            self._new.append(self.halo.array())
        task = Round(time, length, steps, end, checked, self._old, self._new, self._forcings)
        with team.log.event("Blocks"):
            findings = self._run(task)
        self.halo.swap(self._new)
        broken = sum(
            not np.abs(new[place : place + SEAM] - seen).max() <= level
            for found in findings
            for place, fields in found.seams
            for new, seen, level in zip(self._new, fields, self._levels, strict=False)
        )
        first, rest = self._new[0][own], self._domain.frame.background
        squares = sum(float(np.einsum("i,i", new[own], new[own])) for new in self._new[:count])
        error = sum(found.error_squares for found in findings)
        totals = team.reduce(np.array([squares, first.sum(), error, broken])) / self._grid.size
        squares, self._new_mean, error, broken = totals.tolist()
        self._span = end - time
        return Trial(squares, squares - self._new_mean**2 * bool(rest), error, not broken)

    def _run(self, task: Round) -> list[Findings]:
        def share(thread: int) -> Findings:
            middles = self._middles[thread :: len(self._steppers)]
            with np.errstate(all="ignore"):  # a step that blows up is judged afterwards
                return self._steppers[thread].run(task, self.halo, middles)

        if len(self._steppers) == 1:
            return [share(0)]
        with ThreadPoolExecutor(len(self._steppers)) as pool:
            return list(pool.map(share, range(len(self._steppers))))

    def accept(self) -> None:
        self._old, self._new = self._new, self._old
        equation = self._domain.problem.equation
        # Each block keeps its own mass, but their middles need not add up to the whole.
        if not equation.is_driven:
            self._mean *= math.exp(equation.linear(np.zeros(1))[0].real * self._span)
            self._old[0] += self._mean - self._new_mean

    def unload(self, spectra: list[ComplexArray]) -> list[ComplexArray]:
        """Write the solution into these spectra, and free its values."""
        grid, self._new = self._grid, []
        for spectrum, array in zip(spectra, self._old, strict=False):
            grid.truncate(grid.transform.forward(array[self.halo.own], spectrum))
        self._old = []
        return spectra

    def close(self) -> None:
        if not MPI.Is_finalized():
            self.halo.close()
