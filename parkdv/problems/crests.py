"""The history of an equation for one field: its mass, its energy and its crests."""

import math

from parkdv.dm import features
from parkdv.dm.grid import Grid
from parkdv.problems.base import Instant, Observer, Reading
from parkdv.problems.wave import SolitaryWave

COLUMNS = ("time", "mass", "energy", "amplitude", "position", "lead_amplitude", "lead_position")

_POINTS_IN_A_WIDTH = 5
"""A resolved crest spans about this many points, which makes the scale of its position."""


def observer(wave: SolitaryWave, grid: Grid) -> Observer:
    def observe(now: Instant) -> list[Reading]:
        (u,), (rate,) = now.fields, now.rates
        mass, products = grid.integral(u), grid.products(u, rate)
        rest = mass / grid.length if wave.is_nonlinear and not now.localized else 0.0
        direction = wave.direction * now.localized  # nothing leads on a circle
        values = grid.transform.backward(u, rest)
        found = features.find_crests(grid, values, now.cut, now.polarity, direction, now.favoured)
        tallest = lead = features.refine(grid, u, rate, found.tallest)
        if abs(found.foremost - found.tallest) > 1e-3 * grid.spacing:
            lead = features.refine(grid, u, rate, found.foremost)
        bulk = products.aa / (abs(tallest.height) or math.inf)
        row = [
            Reading(mass, grid.integral(rate), bulk, is_smooth_total=True),
            Reading(products.aa / 2, products.ab, products.aa / 2, is_smooth_total=True),
        ]
        # Unless they are clear, another crest may be the tallest or the foremost at any moment.
        height = abs(tallest.height - rest) * found.are_clear
        width = _POINTS_IN_A_WIDTH * grid.spacing * found.are_clear
        for crest in (tallest, lead):
            row.append(Reading(crest.height, crest.growth, height))
            row.append(Reading(crest.position + now.shift, crest.speed + now.speed, width))
        return row

    return observe
