"""The history of a field between two levels, whose own mass and energy are infinite."""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from parkdv.dm.grid import Grid
from parkdv.dm.regrid import TAPER, smooth_step
from parkdv.problems import crests
from parkdv.problems.base import Instant, Observer, Reading
from parkdv.problems.levels import Levels
from parkdv.problems.wave import SolitaryWave
from parkdv.runtime.arrays import ComplexArray, FloatArray

_LEVEL = 1e-4
"""A crest within this share of the jump of a level is only a ripple on it."""


def observer(levels: Levels, wave: SolitaryWave, grid: Grid) -> Observer:
    """The mass and the energy are those beyond a sharp step between the levels at x = 0."""
    step, of_pulse = levels.step, crests.observer(wave, grid)

    @cache
    def plateau(side: int) -> ComplexArray:
        """H on the right, or 1 − H on the left, brought to zero in the box's empty end."""

        def values(x: FloatArray) -> FloatArray:
            to_end = grid.origin + grid.length - x if side > 0 else x - grid.origin
            shape = step.rise(x) if side > 0 else 1 - step.rise(x)
            return shape * smooth_step(to_end / (TAPER * grid.spacing))

        return grid.transform.forward(grid.sample(values))

    def observe(now: Instant) -> list[Reading]:
        (u,), (left, right) = now.fields, levels.at(now.time)
        jump, excess, squares = right - left, grid.integral(u), grid.products(u, u).aa
        mass, energy = excess, squares / 2 + left * excess
        if not levels.has_jump:
            found = [reading.value for reading in of_pulse(now)[2:]]
            return _readings(mass, energy, *np.add(found, [left, 0, left, 0]))
        centre, sign = step.centre + now.shift, now.polarity or 1
        side = 1 if sign * jump > 0 else -1
        lower, higher = (left, right)[::side]
        mass -= jump * centre
        energy = (
            squares / 2 + lower * excess + (higher - lower) * grid.products(plateau(side), u).ab
        )
        energy -= (right**2 - left**2) / 2 * centre + jump**2 * step.width / math.sqrt(8 * math.pi)
        whole = [u + (higher - lower) * plateau(side)]
        seen = replace(now, fields=whole, rates=whole, cut=grid.origin, polarity=sign)
        height, place, lead, lead_place = (reading.value for reading in of_pulse(seen)[2:])
        height, lead, ripple = height + lower, lead + lower, _LEVEL * abs(jump)
        if abs(height - higher) <= ripple and jump:
            place = -mass / jump  # where a sharp front of the same mass would be
        if abs(lead - higher) <= ripple or wave.direction == side:
            lead, lead_place = height, place
        return _readings(mass, energy, height, place, lead, lead_place)

    return observe


def _readings(*values: float) -> list[Reading]:
    """With no rates, so that every row gets a step of its own."""
    return [Reading(float(value), 0.0, 0.0) for value in values]
