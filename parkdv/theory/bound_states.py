"""Every bound state of ψ″ + Uψ = κ²ψ on the infinite line.

For each κ, the values of ψ at the edges of the cells obey a symmetric tridiagonal system K(κ)ψ = 0,
whose ends join e^(−κ|x|). K has as many negative eigenvalues as there are bound states above κ,
which is Sturm's count of the zeros of ψ. Bisection on that count cannot miss a state, however near
it is to another or to zero, and nothing in it grows along a tail.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from parkdv.runtime.arrays import FloatArray
from parkdv.theory.transfer import Cells

_ROUND_OFF = float(np.finfo(float).eps)
_ENTRIES = 2e-14
"""The relative round-off in a cell's matrix, which is a sum over substeps and over a series."""
_ABOVE = 1.5
"""κ² is below the top of U, which between the samples is below this multiple of their top."""
_TILT = 1e-6
"""The change in U across a cell, over U's size, from which ∫xψ² is differenced."""
TWINS = 1e-6
"""States whose κ differ by a smaller share belong to like solitons that are far apart. Each of
those states spreads over all the solitons, so they are mixed again to put one on each."""

Tridiagonal = tuple[FloatArray, FloatArray]


class BoundState(NamedTuple):
    """With ∫ψ² dx = 1. Places are measured from the first sample."""

    kappa: float
    error: float
    centre: float
    """∫xψ² dx."""
    spread: float
    """The standard deviation of x under ψ²."""
    log_norming: float
    """ln c, where ψ → c e^(−κx) on the right."""


def bound_states(u: FloatArray, spacing: float, doubt: FloatArray) -> list[BoundState]:
    """From the largest κ down. `doubt` is the independent error in ∫U dx at each sample."""
    if u.max() <= 0:
        return []
    problem = _Problem(u, spacing, doubt)
    kappa = np.array(list(problem.eigenvalues()))
    starts = np.flatnonzero(kappa[1:] < kappa[:-1] * (1 - TWINS)) + 1
    groups = np.split(np.arange(len(kappa)), starts) if len(kappa) else []
    return [state for group in groups for state in problem.states(int(group[0]), kappa[group])]


class _Problem:
    def __init__(self, u: FloatArray, spacing: float, doubt: FloatArray) -> None:
        size = float(np.abs(u).max())
        # A series on a much shorter range of E would have no accurate derivative.
        self._top = math.sqrt(_ABOVE * size)
        self._slope = _TILT * size * max(math.sqrt(size), 1 / (len(u) * spacing))
        self._cells = cells = Cells(u, spacing, (0.0, self._top**2), self._slope)
        self._edges = cells.start + cells.width * np.arange(cells.count + 1)
        cell = ((spacing * np.arange(len(u)) - cells.start) / cells.width).astype(int)
        self._variance = np.bincount(cell, doubt**2, cells.count)

    def eigenvalues(self) -> Iterator[float]:
        """From the largest down."""
        brackets = [(0.0, self._top, self._count(0.0), 0)]
        while brackets:
            low, high, above_low, above_high = brackets.pop()
            inside, middle = above_low - above_high, (low + high) / 2
            if inside == 1 and (root := self._root(low, high)) is not None:
                yield root
            elif high - low <= 4 * _ROUND_OFF * self._top:
                yield from [middle] * inside
            elif inside:
                # Round-off could otherwise put a count outside those on its two sides.
                above = min(max(self._count(middle), above_high), above_low)
                brackets += [(low, middle, above_low, above), (middle, high, above, above_high)]

    def states(self, first: int, kappas: FloatArray) -> list[BoundState]:
        """One state, or a group of twins. `first` counts the states above them."""
        from scipy.linalg import eigh, eigh_tridiagonal

        kappa = float(kappas.mean())
        entries = self._entries(kappa)
        stiffness, last = _stiffness(entries, kappa), first + len(kappas) - 1
        _, vectors = eigh_tridiagonal(*stiffness, select="i", select_range=(first, last))
        squares = _integrals_of_squares(entries, self._cells.slopes(kappa**2))
        if len(kappas) > 1:
            vectors = vectors @ eigh(vectors.T @ (self._edges[:, None] * vectors))[1]
            vectors = vectors[:, np.argsort([_form(stiffness, psi) for psi in vectors.T])]
        tilted, rough = (
            _stiffness(self._entries(kappa, kind), kappa) for kind in ("tilted", "rough")
        )
        found = []
        centres = (self._edges[1:] + self._edges[:-1]) / 2
        for own, psi in zip(kappas.tolist(), vectors.T, strict=True):
            left, right = psi[:-1], psi[1:]
            inside = squares[0] * left**2 + 2 * squares[1] * left * right + squares[2] * right**2
            # Beyond each end ψ² decays exponentially, with its centre 1/2κ further out.
            masses = np.concatenate([psi[:1] ** 2 / (2 * own), inside, psi[-1:] ** 2 / (2 * own)])
            ends = self._edges[[0, -1]] + np.array([-1, 1]) / (2 * own)
            places, total = np.concatenate([ends[:1], centres, ends[1:]]), masses.sum()
            within_cells = -_form(_difference(tilted, stiffness), psi) / self._slope
            centre = (masses @ places + within_cells) / total
            spread = math.sqrt(abs(masses @ (places - centre) ** 2) / total)
            # Each is a change in κ², by first-order perturbation theory.
            changes = (
                abs(_form(_difference(rough, stiffness), psi)),
                _ENTRIES * np.abs(stiffness[0]) @ psi**2,
                math.sqrt(self._variance @ (inside / self._cells.width) ** 2),
            )
            error = sum(changes) / total / (2 * own)
            norming = self._log_at_right_end(stiffness, psi) - math.log(total) / 2
            found.append(BoundState(own, error, centre, spread, norming + own * self._edges[-1]))
        return found

    def _entries(self, kappa: float, kind: str = "best") -> FloatArray:
        return self._cells.matrices(np.array([kappa**2]), kind)[:, 0]

    def _count(self, kappa: float) -> int:
        """The states above κ. With so wide a tolerance, LAPACK only counts."""
        from scipy.linalg import eigvalsh_tridiagonal

        diagonal, off = _stiffness(self._entries(kappa), kappa)
        reach = 2 * (np.abs(diagonal).max() + 2 * np.abs(off).max())
        return len(eigvalsh_tridiagonal(diagonal, off, "v", (-reach, 0), False, tol=reach))

    def _root(self, low: float, high: float) -> float | None:
        """The one state between these, unless round-off hides the change of sign."""
        from scipy.optimize import brentq

        known = {kappa: self._wronskian(kappa) for kappa in (low, high)}
        if known[low][0] * known[high][0] >= 0:
            return None
        scale = max(logarithm for _, logarithm in known.values())

        def wronskian(kappa: float) -> float:
            sign, logarithm = known.get(kappa) or self._wronskian(kappa)
            return sign * math.exp(min(max(logarithm - scale, -600), 600))

        return float(brentq(wronskian, low, high, xtol=4 * _ROUND_OFF * self._top, maxiter=500))

    def _wronskian(self, kappa: float) -> tuple[float, float]:
        """Its sign and logarithm, for the two solutions that decay to the left and to the right."""
        stiffness = _stiffness(self._entries(kappa), kappa)
        sign, logarithm = _determinant(*stiffness)
        length = self._edges[-1] - self._edges[0]
        return sign, logarithm - np.log(-stiffness[1]).sum() - kappa * length

    @staticmethod
    def _log_at_right_end(stiffness: Tridiagonal, psi: FloatArray) -> float:
        """ln|ψ| there, by Cramer's rule from its peak, since ψ itself may underflow."""
        peak, (diagonal, off) = int(np.abs(psi).argmax()), stiffness
        beyond = _determinant(diagonal[peak + 1 :], off[peak + 1 :])[1]
        return math.log(abs(psi[peak])) + float(np.log(-off[peak:]).sum()) - beyond


def _stiffness(entries: FloatArray, kappa: float) -> Tridiagonal:
    """K(κ). Its row for an edge is the jump in ψ′ there."""
    a, b, _, d = entries
    return np.append(a / b, kappa) + np.append(kappa, d / b), -1 / b


def _integrals_of_squares(entries: FloatArray, slopes: FloatArray) -> FloatArray:
    """In each cell, ∫ψ² dx is a quadratic form in its edges' values: the cell's part of dK/dκ²."""
    (a, b, _, d), (da, db, _, dd) = entries, slopes
    return np.asarray(np.array([da * b - a * db, db, dd * b - d * db]) / b**2)


def _difference(one: Tridiagonal, other: Tridiagonal) -> Tridiagonal:
    return one[0] - other[0], one[1] - other[1]


def _form(matrix: Tridiagonal, psi: FloatArray) -> float:
    return float(matrix[0] @ psi**2 + 2 * matrix[1] @ (psi[:-1] * psi[1:]))


def _determinant(diagonal: FloatArray, off: FloatArray) -> tuple[float, float]:
    """Its sign and its logarithm."""
    from scipy.linalg.lapack import dgttrf

    # LAPACK's wrapper needs three rows, and rows of the identity change nothing.
    diagonal, off = (
        np.append(diagonal, np.ones(3)),
        np.append(off, np.zeros(3))[: len(diagonal) + 2],
    )
    _, pivots, _, _, order, is_singular = dgttrf(off, diagonal, off)
    if is_singular:
        return 0.0, -math.inf
    swaps = np.count_nonzero(order != np.arange(1, len(order) + 1))
    return (-1.0) ** (swaps + np.count_nonzero(pivots < 0)), float(np.log(np.abs(pivots)).sum())
