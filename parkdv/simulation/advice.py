"""The words of the guards' longer warnings: what is wrong, and a remedy that is large enough."""

import math

import numpy as np

from parkdv.adapt.domain import Domain
from parkdv.adapt.survey import Survey
from parkdv.dm.layout import fast_size

_CORE_WIDTHS = 40
"""A soliton exceeds round-off over this many of its widths."""
_SPECTRUM_FACTOR = 30
"""The factor before the exponential in the far spectrum of a soliton, summed from κ upwards."""
_TALLEST = 4
"""Data breaks into solitons of at most twice its range, which is at most twice its height."""


def unresolved(domain: Domain, found: Survey, evidence: str) -> str:
    """The spectrum may go on widening, so the advice allows for the tallest soliton to come."""
    grid, wave, level = domain.grid, domain.problem.wave, domain.settings.levels.spectrum
    # The spectrum of sech²(αx) falls as exp(−πκ/2α), and any other is taken to go on as it began.
    alpha = wave.inverse_width(_TALLEST * found.height) * wave.is_nonlinear
    soliton = 2 / math.pi * alpha * math.log(_SPECTRUM_FACTOR / level) / grid.highest_wavenumber
    top = min(max(found.highest, found.overflow, level), 0.1)
    size = fast_size(grid.size * max(math.log(level) / math.log(top), found.filled, soliton, 1.5))
    remedy = f"Leave -dm_size out, or use -dm_size {size} or more in this box."
    if not domain.settings.size:
        box = f" for each length of {grid.length:.3g} in -dm_bounds"
        remedy = f"Fix a finer grid, with -dm_size {size}{'' if domain.box_is_given else box}."
    return (
        f"the spectrum is unresolved at t = {domain.clock.time:.6g}: {evidence}, so the run is "
        f"under-resolved. {remedy}"
    )


def wrapped(domain: Domain, found: Survey) -> str:
    settings, clock, length = domain.settings, domain.clock, domain.grid.length
    times = np.linspace(0, max(settings.end, clock.time), 65)
    span = domain.tail.span(times, settings.levels.edge * found.height).max()
    core = _CORE_WIDTHS / (domain.problem.wave.inverse_width(found.height) or math.inf)
    needed = max(1.2 * span + core, 1.5 * length)
    remedy = "Leave out -dm_bounds and -dm_size, and the box will grow with the tail."
    if settings.absorb:
        remedy = "Widen the layer of -dm_absorb, and keep the wave out of it."
    elif not settings.bounds and not settings.size:
        remedy = "The box could not grow in time: shorten -ts_dt, or tighten -dm_tol."
    what = f"by t = {clock.time:.6g} the tail has begun to wrap"
    return (
        f"{what if clock.step else 'the initial data wraps'} round the periodic box, at over "
        f"{settings.levels.wrapped:.0e} of the wave's height. To reach t = {times[-1]:g} the "
        f"box needs a length of about {float(f'{needed:.2g}'):g}, most of it behind the wave, "
        f"and has {length:.6g}. {remedy}"
    )


def endless(domain: Domain, count: float, height: float, is_fixed: bool) -> str:
    """The cause is most often a slip in the units."""
    wave, end = domain.problem.wave, domain.settings.end
    step, time_scale = (end - domain.clock.time) / count, wave.time_scale(height)
    if is_fixed:
        cause = "-ts_dt is very short. Lengthen it or leave it out"
    elif step < 1e-4 * time_scale:
        cause = (
            f"waves as short as {2 * domain.grid.spacing:.3g} hold the step to {step:.3g}. "
            "Check the data for noise, and the units of -dispersion"
        )
    else:
        cause = (
            f"with these coefficients a wave of height {height:.3g} is "
            f"{1 / max(wave.inverse_width(height), 1e-300):.3g} wide, and changes within a time of "
            f"{time_scale:.3g}. Check that -wavenumber or -initial is in the units of "
            "-nonlinearity and -dispersion"
        )
    return (
        f"at this pace the run will take about {count:.0e} steps to reach t = {end:g}: {cause}, "
        "or lower -ts_max_time."
    )
