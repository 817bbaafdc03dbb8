"""The scattering data of a run's checkpoint, of a table or of an expression."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from parkdv.initial import initial_data
from parkdv.initial.coefficients import with_tables_read
from parkdv.options.parsing import parse_keywords
from parkdv.options.table import DEFAULT_RTOL, for_command
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import InputError
from parkdv.theory import Scattering
from parkdv.theory.arguments import range_warnings
from parkdv.theory.scattering import NOT_LOCALIZED
from parkdv.theory.symbols import perturbation_of
from parkdv.theory.varying import coefficients_of
from parkdv.viewer.reader import Field

_RUN_ERROR = 10.0
"""A run's error, relative to its height, is taken to be this multiple of its tolerance."""
_QUIET = 1e-7
"""A periodic box is cut at its own ends if the field there is below this share of its height."""
_STRETCHES = 64
"""Otherwise it is cut in the quietest of about this many stretches."""
_PLATEAU = 0.25
"""The share of those stretches that must lie at a level other than zero, for it to count."""
_MOST_POINTS = 2**24
"""At which a table or an expression is sampled. More would take over 4 GiB."""


@dataclass(frozen=True)
class Spectrum:
    """The `scattering` of η less the `level` on which it stands."""

    time: float
    scattering: Scattering
    x: FloatArray
    eta: FloatArray
    level: float
    coefficients: tuple[float, float, float]
    """a₀, a₁ and a₂."""
    warnings: list[str]


def check_equation(options: Mapping[str, Any]) -> None:
    """Refuse an equation whose solitons are not those of KdV."""
    _, a1, a3, a2 = coefficients_of(options)
    if a3.constant != 0:
        raise InputError(
            "with a cubic term the solitons are Gardner's, and post solitons finds only those of "
            "KdV. post decay follows the tallest crest."
        )
    if a1.constant == 0 or a2.constant == 0:
        raise InputError(
            "there are no solitons where a₁ or a₂ is zero. post field shows the waves."
        )


def of_field(options: Mapping[str, Any], field: Field) -> Spectrum:
    """Of a run with these options, with the coefficients of that moment."""
    x, eta, level = field.x, field.values, _common_level(field.levels)
    if field.periodic and not field.levels:
        x, eta, level = _cut_open(x, eta, field.spacing)
    tolerance = max(options["ts_rtol"] or DEFAULT_RTOL, options["dm_tol"] or 0)
    noise = _RUN_ERROR * tolerance * float(np.abs(eta - level).max()) * (field.time > 0)
    return _spectrum(options, field.time, x, eta, level, noise)


def of_data(source: object, given: Mapping[str, Any]) -> tuple[Spectrum, str]:
    """From anything that -initial takes, and the options that go with it. The text describes it."""
    options = with_tables_read(for_command("bkdv", parse_keywords({**given, "initial": source})))
    check_equation(vars(options))
    data = initial_data(options, called="the data")
    left, right = data.bounds
    # At twice the solver's points, the shortest waves are round-off, and so is the error.
    size = options.dm_size or max(math.ceil(2 * (right - left) / data.spacing), 64)
    if size > _MOST_POINTS:
        raise InputError(
            f"this data needs {size:.3g} points, and the limit is {_MOST_POINTS:.3g}. Give a part "
            "of it with -dm_bounds, or a smaller -dm_size."
        )
    x, spacing = np.linspace(left, right, size, endpoint=False, retstep=True)
    level = _common_level(data.step and data.step[:2])
    eta = data.values(x) + level
    if not (data.localized or data.step):
        x, eta, level = _cut_open(x, eta, float(spacing))
    spectrum = _spectrum(vars(options), 0.0, x, eta, level, data.noise)
    spectrum.warnings[:0] = data.notes
    return spectrum, data.label


def _spectrum(
    options: Mapping[str, Any], time: float, x: FloatArray, eta: FloatArray, level: float,
    noise: float,
) -> Spectrum:  # fmt: skip
    a0, a1, _, a2 = (float(each(time)) for each in coefficients_of(options))
    speed = a0 + a1 * level + options["eps"] * perturbation_of(options).speed
    with range_warnings() as warnings:
        # Where a₁ passes through zero, the field holds nothing.
        found = Scattering(x, (eta - level) * (a1 != 0), a1 or 1.0, a2, speed, noise)
    return Spectrum(time, found, x, eta, level, (a0, a1, a2), warnings)


def _common_level(levels: tuple[float, float] | None) -> float:
    left, right = levels or (0.0, 0.0)
    if not math.isclose(left, right, rel_tol=1e-9, abs_tol=1e-300):
        raise InputError(
            f"η joins the levels {left:.6g} and {right:.6g}, and scattering needs a localized "
            "field. post field shows the waves of a step."
        )
    return left


def _cut_open(
    x: FloatArray, eta: FloatArray, spacing: float
) -> tuple[FloatArray, FloatArray, float]:
    """One period, from a place where the field is at rest, and the level at which it rests."""
    length = max(len(eta) // _STRETCHES, 2)
    # The first stretch has the box's own ends at its middle.
    stretches = np.roll(eta, length // 2)[: len(eta) // length * length].reshape(-1, length)
    level, loudest = 0.0, np.abs(stretches).max(axis=1) / (np.abs(eta).max() or 1)
    if loudest.min() > NOT_LOCALIZED:
        level = float(stretches[np.ptp(stretches, axis=1).argmin()].mean())
        loudest = np.abs(stretches - level).max(axis=1) / (np.abs(eta - level).max() or 1)
        if np.mean(loudest <= NOT_LOCALIZED) < _PLATEAU:
            raise InputError(
                "η is nowhere at rest in its periodic box, and scattering needs a localized field. "
                "A periodic wave has no such solitons. For a pulse, give a longer range of x."
            )
    if loudest[0] <= max(_QUIET, 2 * loudest.min()):
        return x, eta, level
    shift = int(loudest.argmin()) * length
    # The tallest wave keeps its place.
    shift -= len(eta) * (int(np.abs(eta - level).argmax()) < shift)
    return x + shift * spacing, np.roll(eta, -shift), level
