"""The continuous spectrum of ψ″ + Uψ = −k²ψ: R(k) and T(k), and the radiation's integrals.

For a wave that comes from the right, ψ is e^(−ikx) + R e^(ikx) there, and T e^(−ikx) on the left.
"""

import math
from typing import NamedTuple

import numpy as np

from parkdv.runtime.arrays import ComplexArray, FloatArray
from parkdv.theory.panels import gauss_rule
from parkdv.theory.transfer import Cells

_WAVES_AT_ONCE, _CELLS_AT_ONCE = 32, 1024
"""Their matrices stay in the cache, and the cells' series are read once for all those waves."""
_ORDER = 8
"""Of the Gauss rule on each panel of ln k."""
_NARROW = 0.1
"""A width in ln k over which |R| has begun to fall steeply."""
_TOLERANCE = 1e-10
"""Of the integrals, relative to ∫|U| dx and to ∫U² dx."""
_MOST_MATRICES, _FEWEST_WAVES, _MOST_WAVES = 5e7, 400, 20_000
"""The refinement stops after a second or two's worth of matrices, within these numbers of k."""


class Waves(NamedTuple):
    """At each k. `log_transmitted` is ln|T|² = ln(1 − |R|²), accurate however small either is."""

    reflection: ComplexArray
    transmission: ComplexArray
    log_transmitted: FloatArray


def scattered(cells: Cells, k: FloatArray, kind: str = "best") -> Waves:
    """For k > 0, with x measured from the first sample."""
    batches = np.array_split(-(k**2), -(-len(k) // _WAVES_AT_ONCE))
    found = zip(*(_across(cells, energies, kind) for energies in batches), strict=True)
    (a, b, c, d), scale = (np.concatenate(parts, axis=-1) for parts in found)
    left, right = cells.start, cells.start + cells.width * cells.count
    incoming = np.exp(1j * k * (right - left)) * (a + d - 1j * (k * b - c / k)) / 2
    outgoing = np.exp(-1j * k * (right + left)) * (a - d - 1j * (k * b + c / k)) / 2
    with np.errstate(divide="ignore"):
        log_transmitted = -np.logaddexp(0, 2 * (np.log(np.abs(outgoing)) + scale))
    return Waves(outgoing / incoming, np.exp(-scale) / incoming, log_transmitted)


def _across(cells: Cells, energies: FloatArray, kind: str) -> tuple[FloatArray, FloatArray]:
    """The matrix of the whole line, as `_product` gives it."""
    parts = (slice(n, n + _CELLS_AT_ONCE) for n in range(0, cells.count, _CELLS_AT_ONCE))
    entries, scales = zip(
        *(_product(cells.matrices(energies, kind, p)) for p in parts), strict=True
    )
    whole, scale = _product(np.stack(entries, axis=-1))
    return whole, scale + np.sum(scales, axis=0)


def _product(entries: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Over the cells, by pairs. It is divided by a scale, whose logarithm comes second."""
    scale, level = np.zeros(entries.shape[1]), 0
    while (count := entries.shape[2]) > 1:
        (a, b, c, d), (e, f, g, h) = entries[..., 1::2], entries[..., : count - 1 : 2]
        merged = np.empty((4, len(scale), (count + 1) // 2))
        merged[..., -1] = entries[..., -1]  # an odd one out is passed on
        pairs = merged[..., : count // 2]
        pairs[0], pairs[1], pairs[2], pairs[3] = (
            a * e + b * g, a * f + b * h, c * e + d * g, c * f + d * h,
        )  # fmt: skip
        entries, level = merged, level + 1
        # A cell grows ψ by at most e³, so 32 of them cannot overflow.
        if level > 4:
            size = np.abs(entries).max(axis=0)
            entries /= size
            scale += np.log(size).sum(axis=1)
    return entries[..., 0], scale


def radiation_integrals(
    cells: Cells, edges: FloatArray, sizes: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The radiation's parts of ∫U dx and ∫U² dx, and the quadrature's errors.

    They are (2/π)∫ln(1 − |R|²) dk and −(8/π)∫k² ln(1 − |R|²) dk, on panels of ln k that start from
    `edges`. The panels whose errors are the largest, relative to `sizes`, are halved.
    """

    def on_panels(left: FloatArray, width: FloatArray) -> FloatArray:
        nodes, weights = gauss_rule(np.array([0.0, 1.0]), _ORDER)
        k = np.exp(left[:, None] + width[:, None] * nodes)
        mass = 2 / math.pi * k * scattered(cells, k.ravel()).log_transmitted.reshape(k.shape)
        return np.asarray(np.array([mass, -4 * k**2 * mass]) @ weights * width)

    left, width = edges[:-1], np.diff(edges)
    values = on_panels(left, width)
    errors = np.full_like(values, np.inf)
    budget = np.clip(_MOST_MATRICES / cells.count, _FEWEST_WAVES, _MOST_WAVES)
    while budget > 0 and (misses := (errors / sizes[:, None]).max(axis=0)).sum() > _TOLERANCE:
        worst = misses >= misses.max() / 8
        halves = (
            np.append(left[worst], left[worst] + width[worst] / 2),
            np.tile(width[worst] / 2, 2),
        )
        finer = on_panels(*halves)
        change = np.abs(finer.reshape(2, 2, -1).sum(axis=1) - values[:, worst])
        left, width = np.append(left[~worst], halves[0]), np.append(width[~worst], halves[1])
        values = np.hstack([values[:, ~worst], finer])
        errors = np.hstack([errors[:, ~worst], change / 2, change / 2])
        budget -= finer.shape[1] * _ORDER
    # What lies above the top is less than one more narrow panel there would hold.
    beyond = np.abs(on_panels(edges[-1:] - _NARROW, np.array([_NARROW])))[:, 0]
    return values.sum(axis=1), errors.sum(axis=1) + beyond
