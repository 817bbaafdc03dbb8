"""The history of an equation for one field: its mass, its energy and its crests."""

from parkdv.dm import features
from parkdv.dm.grid import Grid
from parkdv.problems.base import Instant, Observer, Reading
from parkdv.problems.wave import SolitaryWave

COLUMNS = ("time", "mass", "energy", "amplitude", "position", "lead_amplitude", "lead_position")


def observer(wave: SolitaryWave, grid: Grid) -> Observer:
    def observe(now: Instant) -> list[Reading]:
        (u,), (rate,) = now.fields, now.rates
        values = grid.transform.backward(u)
        places = features.rough_crests(grid, values, now.cut, wave.sign, wave.direction)
        tallest = lead = features.refine(grid, u, rate, places[0])
        if now.localized and places[1] != places[0]:
            lead = features.refine(grid, u, rate, places[1])
            tallest = max(tallest, lead, key=lambda crest: wave.sign * crest.height)
        products = grid.products(u, rate)
        row = [Reading(grid.integral(u), grid.integral(rate))]
        row.append(Reading(products.aa / 2, products.ab))
        for crest in (tallest, lead):
            row.append(Reading(crest.height, crest.growth))
            row.append(Reading(crest.position + now.shift, crest.speed + now.speed))
        return row

    return observe
