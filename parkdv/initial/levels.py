"""Data that lies at one level far to the left, and at another far to the right.

The solver holds what is left of it when a smooth step between those levels is taken away.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from parkdv.initial import seam
from parkdv.initial.profile import NEGLIGIBLE, InitialData, Step
from parkdv.initial.shape import white_noise
from parkdv.initial.table import CheckedTable, Column, Table
from parkdv.runtime.arrays import FloatArray

_END = 0.05
"""The share of the samples, at each end, that gives its level. The next such share must agree."""
_FLAT = 1e-3
"""They agree if they differ by less than this share of the jump. Half a cosine has 25 times it."""
_EXACT = 1e-9
"""Samples with less noise than this share of their range have their last values for levels."""
_WIDTHS = 8
"""Of the step, from its centre to an end of the data. It is whole to round-off after six."""
_FAR_PROBES = 64
"""A function has reached its level if so many of the outermost probes have it."""
_DEPARTURE = 0.1
"""The step spans the stretch in which a function is this share of its range from both levels."""


def of_samples(eta: FloatArray, bounds: tuple[float, float], is_meant: bool) -> Step | None:
    """The step of evenly spaced samples. Unless it `is_meant`, both their ends must be flat."""
    count, span, noise = (
        max(int(_END * len(eta)), 2),
        float(np.ptp(eta)),
        white_noise(eta - _ramp(eta)),
    )
    ends = eta[: 2 * count], eta[::-1][: 2 * count]
    left, right = (float(e[0] if noise <= _EXACT * span else e[:count].mean()) for e in ends)
    jump, trend = abs(right - left), max(abs(e[:count].mean() - e[count:].mean()) for e in ends)
    is_flat = trend < _FLAT * jump + 5 * noise / count**0.5
    if not (is_meant or (is_flat and jump > max(seam.NEARLY_MEET * span, 10 * noise))):
        return None
    return Step(left, right, (bounds[0] + bounds[1]) / 2, (bounds[1] - bounds[0]) / 2 / _WIDTHS)


def _ramp(eta: FloatArray) -> FloatArray:
    """Without this, flat ends meet smoothly."""
    return np.linspace(eta[0], eta[-1], len(eta), endpoint=False)


def of_probes(x: FloatArray, eta: FloatArray) -> Step | None:
    """The step of a function on the whole line, if it has levels and they are not both zero."""
    x, eta = x[np.isfinite(eta)], eta[np.isfinite(eta)]
    if len(eta) < 2 * _FAR_PROBES or not (level := NEGLIGIBLE * np.abs(eta).max()):
        return None
    if max(np.ptp(eta[:_FAR_PROBES]), np.ptp(eta[-_FAR_PROBES:])) > level:
        return None
    left, right = (float(end) * bool(abs(end) > level) for end in eta[[0, -1]])
    if not (left or right):
        return None
    departure = _DEPARTURE * np.ptp(eta)
    first = x[np.argmax(np.abs(eta - left) > departure)]
    last = x[::-1][np.argmax(np.abs(eta[::-1] - right) > departure)]
    # A factor that is not round keeps the step from being the function itself.
    return Step(left, right, float(first + last) / 2, 0.47 * abs(float(last - first)) or 1.0)


def remainder(
    function: Callable[[FloatArray], FloatArray], step: Step
) -> Callable[..., FloatArray]:
    noise = 4 * np.spacing(max(abs(step.left), abs(step.right)))

    def values(x: FloatArray) -> FloatArray:
        rest = function(x) - step(x)
        return np.where(np.abs(rest) <= noise, 0.0, rest)

    return values


def remainder_table(checked: CheckedTable, step: Step) -> Table:
    eta = checked.table.eta

    def read(rows: slice) -> FloatArray:
        return eta[rows] - step(checked.start + np.arange(rows.start, rows.stop) * checked.spacing)

    rest = Column(read, range(len(eta)), in_memory=eta.in_memory)
    return checked.table._replace(eta=rest, periodic=False)


def on_step(data: InitialData, step: Step) -> InitialData:
    """`data` is the remainder."""
    where = f"between the levels {step.left:.10g} and {step.right:.10g}"
    where = f"on the level {step.left:.10g}" if step.left == step.right else where
    label = f"{data.label.removesuffix(', and zero outside')}, {where}"
    return replace(data, step=step, label=label, localized=True)
