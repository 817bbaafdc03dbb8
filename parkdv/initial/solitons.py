"""A sum of solitons (12a₂α²/a₁) sech²(α(x − x₀)), each of speed 4a₂α²."""

import math

import numpy as np

from parkdv.initial.profile import HEIGHTS, NOTICEABLE, InitialData, interval
from parkdv.options.table import Options
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import InputError
from parkdv.theory.shape import sech2

REACH = 18.0  # sech² is 1e-15 here
SPACING = 0.15  # leaves out 1e-12 of sech²
MAX_SOLITONS = 1000  # each is evaluated on the whole grid


def solitons(options: Options) -> InitialData:
    """On a fixed box each soliton is summed with its periodic images, so the sum is smooth."""
    alphas, box = options.wavenumber, options.dm_bounds
    centres = options.position or (0.0,)
    heights = [12 * options.dispersion / options.nonlinearity * a * a for a in alphas]
    _check(alphas, centres, heights)
    period = box[1] - box[0] if box else None

    def values(x: FloatArray) -> FloatArray:
        total = np.zeros(np.shape(x))
        for alpha, centre, height in zip(alphas, centres, heights, strict=True):
            distance = x - centre
            if period is None:
                total += height * sech2(alpha * distance)
                continue
            distance -= period * np.rint(distance / period)
            images = math.floor(REACH / (alpha * period) + 0.5)
            for image in range(-images, images + 1):
                total += height * sech2(alpha * (distance + image * period))
        return total

    pairs = list(zip(alphas, centres, strict=True))
    extent = min(c - REACH / a for a, c in pairs), max(c + REACH / a for a, c in pairs)
    label = f"a soliton of height {heights[0]:g}" if len(pairs) == 1 else f"{len(pairs)} solitons"
    notes = _fit_notes(min(alphas), centres, box) if box else []
    localized = options.initial_type != "periodic"
    return InitialData(values, box or extent, SPACING / max(alphas), localized, label, notes)


def _check(alphas: tuple[float, ...], centres: tuple[float, ...], heights: list[float]) -> None:
    if len(alphas) > MAX_SOLITONS:
        raise InputError(f"-wavenumber lists over {MAX_SOLITONS} solitons. Give them as a table.")
    for alpha, centre, height in zip(alphas, centres, heights, strict=True):
        if not (HEIGHTS[0] < abs(height) < HEIGHTS[1] and HEIGHTS[0] < alpha * alpha < HEIGHTS[1]):
            raise InputError(
                f"a soliton of -wavenumber {alpha:g} has height {height:g}, which is out of the "
                "range that parkdv computes in. Change the units."
            )
        if alpha * math.ulp(centre) > NOTICEABLE:
            raise InputError(
                f"at -position {centre:g}, rounding of x would distort a soliton of width "
                f"{1 / alpha:g}. Move the origin nearer to it."
            )


def _fit_notes(alpha: float, centres: tuple[float, ...], box: tuple[float, float]) -> list[str]:
    length, notes = box[1] - box[0], []
    remedy = f"Give -dm_bounds at least {2 * REACH / alpha:.3g} long, or leave it out."
    if alpha * length < 2:
        raise InputError(f"the box {interval(box)} is narrower than the soliton. {remedy}")
    if (overlap := float(sech2(alpha * length / 2))) > NOTICEABLE:
        notes.append(
            f"the box is too short to hold the soliton, which meets its periodic image at "
            f"{overlap:.0e} of its height. {remedy}"
        )
    if outside := [centre for centre in centres if not box[0] <= centre <= box[1]]:
        notes.append(
            f"the soliton at x = {outside[0]:g} is outside the box {interval(box)}, so it starts "
            f"at its periodic image, x = {box[0] + (outside[0] - box[0]) % length:g}. "
            "-position moves it."
        )
    return notes
