"""A sum of solitons, of KdV or of Gardner's equation."""

import math

import numpy as np

from parkdv.initial.profile import HEIGHTS, NOTICEABLE, InitialData, interval
from parkdv.options.table import Options
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import InputError
from parkdv.theory.gardner import Soliton, solitons_of

REACH = 18.0  # sech² is 1e-15 here
SPACING = 0.15  # leaves out 1e-12 of sech²
MAX_SOLITONS = 1000  # each is evaluated on the whole grid


def solitons(options: Options) -> InitialData:
    """On a fixed box each soliton is summed with its periodic images, so the sum is smooth."""
    box, centres = options.dm_bounds, options.position or (0.0,)
    if len(centres) > MAX_SOLITONS:
        raise InputError(f"-wavenumber lists over {MAX_SOLITONS} solitons. Give them as a table.")
    waves = solitons_of(vars(options))
    placed = list(zip(waves, centres, strict=True))
    _check(placed)
    period = box[1] - box[0] if box else None

    def values(x: FloatArray) -> FloatArray:
        total = np.zeros(np.shape(x))
        for wave, centre in placed:
            distance = x - centre
            if period is None:
                total += wave(distance)
                continue
            distance -= period * np.rint(distance / period)
            images = math.floor(_reach(wave) / period + 0.5)
            for image in range(-images, images + 1):
                total += wave(distance + image * period)
        return total

    extent = (
        min(c - _reach(wave) for wave, c in placed),
        max(c + _reach(wave) for wave, c in placed),
    )
    label = (
        f"a soliton of height {waves[0].height:g}" if len(waves) == 1 else f"{len(waves)} solitons"
    )
    notes = _fit_notes(max(waves, key=_reach), centres, box) if box else []
    spacing = min(SPACING * wave.smoothness / wave.wavenumber for wave in waves)
    localized = options.initial_type != "periodic"
    return InitialData(values, box or extent, spacing, localized, label, notes)


def _reach(wave: Soliton) -> float:
    return (REACH + wave.plateau) / wave.wavenumber


def _check(placed: list[tuple[Soliton, float]]) -> None:
    for (height, alpha, _), centre in placed:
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


def _fit_notes(wave: Soliton, centres: tuple[float, ...], box: tuple[float, float]) -> list[str]:
    length, notes = box[1] - box[0], []
    remedy = f"Give -dm_bounds at least {2 * _reach(wave):.3g} long, or leave it out."
    if wave.wavenumber * length < 2 + 2 * wave.plateau:
        raise InputError(f"the box {interval(box)} is narrower than the soliton. {remedy}")
    if (overlap := float(wave(np.array(length / 2))) / wave.height) > NOTICEABLE:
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
