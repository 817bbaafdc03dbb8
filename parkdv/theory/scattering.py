"""Direct scattering: the solitons and the radiation that a localized field holds."""

import math
import warnings
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from parkdv.runtime.arrays import ComplexArray, FloatArray
from parkdv.runtime.errors import InputError, RangeWarning
from parkdv.theory.arguments import finite
from parkdv.theory.bound_states import TWINS, bound_states
from parkdv.theory.reflection import radiation_integrals, scattered
from parkdv.theory.transfer import Cells

NOT_LOCALIZED = 1e-2
"""A field that is above this share of its height at an end is refused."""
_NOTICED = 1e-4
"""Ends, or shortest waves, above this share of the height get a warning."""
_SHORTEST = 1 / 16
"""The share of the spectrum, at its top, that is taken to show the samples' noise."""
_AVERAGED = 512
"""Samples over which the noise is averaged, since so narrow a band of it fluctuates widely."""
_SIGMAS = 4.0
"""An error estimate is this many standard deviations of the effect of that noise."""
_OUTER = 0.05
"""As much of the mass as lies in this share at each end is taken to be missing beyond it."""
_UNEVEN = 1e-6
"""The share of a step by which x may be off an even grid."""
_LONGEST = 1e-7
"""The k that stands for zero, relative to the field's own wavenumbers."""
_LEAST = 1e-14
"""The same for the trace formulas, whose integrand grows only like ln k."""
_ROUND_OFF = 1e-14
"""Of a cell's matrix."""
_SCALES = 1e-100, 1e100
"""Outside these, the powers of a height or a spacing would underflow or overflow."""


class Reflection(NamedTuple):
    """R(k) and T(k), and an estimate of the error of each."""

    reflection: ComplexArray
    transmission: ComplexArray
    error: FloatArray


class Trace(NamedTuple):
    """One trace formula. `field` is the integral, which `solitons` and `radiation` should sum to.

    `error` is the estimated error of that sum.
    """

    field: float
    solitons: float
    radiation: float
    error: float


class Scattering:
    """The solitons that will emerge from η under η_t + a₀η_x + a₁ηη_x + a₂η_xxx = 0.

    They are the bound states of ψ″ + (a₁/6a₂)ηψ = κ²ψ. `x` is evenly spaced, `eta` is the values
    there or a function, and η is zero beyond. The coefficients may have either sign, and all
    results are in their units. These arrays have an entry for each soliton, the tallest first:

    - `kappa` is κ, and `error` estimates its error. That allows for the method, for round-off, for
      what the samples do not resolve, and for what their ends cut off.
    - `height` is 12a₂κ²/a₁, and `speed` is a₀ + 4a₂κ².
    - `position` is ∫xψ² dx, which is the crest of a soliton that is alone. `spread` is the standard
      deviation about it.
    - `outgoing` is such that the crest tends to `outgoing` + `speed`·t after all collisions.

    A κ that is below its own error is left out, and counted in `doubtful`. `noise` is an error in η
    that the samples do not show, such as that of the run that made them.
    """

    def __init__(
        self,
        x: ArrayLike,
        eta: ArrayLike | Callable[[FloatArray], ArrayLike],
        nonlinearity: float = 6.0,
        dispersion: float = 1.0,
        speed: float = 0.0,
        noise: float = 0.0,
    ) -> None:
        a1, a2, a0, noise = finite([nonlinearity, dispersion, speed, noise], "a coefficient")
        if a1 == 0 or a2 == 0:
            raise InputError("there are no solitons where a₁ or a₂ is zero. Give other values.")
        points, values = _samples(x, eta)
        # Waves run towards larger s = sign(a₂)x, so the samples are put in that order.
        self._direction = math.copysign(1, a2)
        order = slice(None, None, 1 if self._direction * (points[-1] - points[0]) > 0 else -1)
        self._start = float(self._direction * points[order][0])
        self._spacing = float(abs(points[-1] - points[0]) / (len(points) - 1))
        self._unit = float(6 * a2 / a1)
        self._u = u = values[order] / self._unit
        for scale in filter(None, (np.abs(u).max(), self._spacing)):
            if not _SCALES[0] < scale < _SCALES[1]:
                raise InputError("the field's height or its spacing is out of range. Change units.")
        self._doubt = _doubt(u, self._spacing)

        states = np.array(bound_states(u, self._spacing, self._doubt)).reshape(-1, 5)
        # An error in U across the tallest wave changes a κ by about its size times that width.
        self._unseen = abs(noise / self._unit) / math.sqrt(np.abs(u).max() or 1)
        states[:, 1] += self._unseen
        is_sure = states[:, 0] > states[:, 1]
        self.doubtful = int(np.count_nonzero(~is_sure))
        self._doubtful_kappa = float(states[~is_sure, :2].sum())
        kappa, error, centre, spread, log_norming = states[is_sure].T
        self.kappa: FloatArray = kappa
        self.error: FloatArray = error
        self.height: FloatArray = 2 * self._unit * kappa**2
        self.speed: FloatArray = a0 + 4 * a2 * kappa**2
        self.position: FloatArray = self._direction * (self._start + centre)
        self.spread: FloatArray = spread
        outgoing = self._start + _outgoing(kappa, error, log_norming)
        self.outgoing: FloatArray = self._direction * outgoing

    def reflection(self, k: ArrayLike) -> Reflection:
        """For a wave that comes from ahead, the side towards which solitons run.

        With s = sign(a₂)x, ψ = e^(−iks) + R e^(iks) ahead of the field, and T e^(−iks) behind it.
        R(k) describes the radiation of wavenumber 2k, and |R| does not change with time.
        """
        given = finite(k, "k")
        if not (given.size and self._u.any()):
            return Reflection(given.astype(complex) * 0, np.ones(given.shape, complex), 0 * given)
        if np.abs(given).max() > (limit := math.pi / self._spacing + np.abs(self._u).max() ** 0.5):
            raise InputError(
                f"k = {np.abs(given).max():g} is beyond what the samples hold. Keep it below "
                f"{limit:g}, or give a finer x."
            )
        length = self._spacing * len(self._u)
        least = _LONGEST * min(math.sqrt(np.abs(self._u).max()), 1 / length)
        size = np.maximum(np.abs(given.ravel()), least)
        cells = self._cells
        if size.max() > self.highest_wavenumber:
            cells = Cells(self._u, self._spacing, (-(size.max() ** 2), 0.0))
        (r, t, _), (rough_r, rough_t, _) = (scattered(cells, size, n) for n in ("best", "rough"))
        # R changes by ∫δU ψ² dx/2ik, and a long wave that is turned back is small in the field.
        in_mass = np.linalg.norm(self._doubt) + 2 * self._unseen
        in_mass += _ROUND_OFF * cells.count / cells.width
        psi = (1 + np.abs(r)) * np.minimum(1, np.abs(t) + size * length)
        error = np.maximum(np.abs(r - rough_r), np.abs(t - rough_t)) + in_mass * psi**2 / (2 * size)
        error += _ROUND_OFF * cells.count + 2 * np.abs(r * t) * (size == least)
        r = r * np.exp(-2j * size * self._start)
        r, t = (np.where(given.ravel() < 0, z.conj(), z).reshape(given.shape) for z in (r, t))
        return Reflection(r, t, np.minimum(error, 2).reshape(given.shape))

    def shares(self) -> tuple[float, float]:
        """The shares of ∫η dx and of ∫η² dx that the solitons leave to radiation.

        Radiation's mass has the sign opposite to the solitons'. A share of nothing is NaN.
        """
        whole, sizes, of_solitons = self._integrals
        is_there = np.abs(whole) > 1e-9 * sizes  # less is what round-off leaves of a zero mean
        mass, energy = 1 - of_solitons / np.where(is_there, whole, np.nan)
        return float(mass), float(energy)

    def trace(self) -> tuple[Trace, Trace]:
        """The trace formulas for ∫η dx and ∫η² dx, which check every κ and R at once.

        For a₁ = 6 and a₂ = 1, with L = ln(1 − |R|²) and k from 0 to ∞, they are

            ∫η dx = 4Σκ + (2/π)∫L dk,    ∫η² dx = (16/3)Σκ³ − (8/π)∫k²L dk.
        """
        whole, sizes, of_solitons = self._integrals
        radiation, error = np.zeros((2, 2))
        if self._u.any():
            cells = self._cells
            radiation, error = radiation_integrals(cells, self._panel_edges(), sizes)
            error += _ROUND_OFF / cells.width * np.array([cells.count, sizes[0] / cells.width])
        error += 4 * self.error.sum(), 16 * self.kappa**2 @ self.error
        error += 1e-11 * sizes + [4 * self._doubtful_kappa, 0]  # and what the quadrature leaves out
        units = np.array([self._unit, self._unit**2])
        table = np.array(
            [whole * units, of_solitons * units, radiation * units, error * abs(units)]
        )
        mass, energy = (Trace(*column) for column in table.T.tolist())
        return mass, energy

    @cached_property
    def highest_wavenumber(self) -> float:
        """The k above which |R|² is round-off."""
        modes = np.abs(np.fft.rfft(self._u))
        last = len(modes) - int(np.argmax(modes[::-1] >= 1e-8 * modes.max()))
        # Waves that are reflected more than once reach about half as far again.
        linear = math.pi / self._spacing * min(1.5 * last / len(self._u), 0.5)
        # Inside a trough, the wavenumber of ψ is less than k.
        return math.sqrt(linear**2 + np.abs(self._u).max())

    def _panel_edges(self) -> FloatArray:
        """Of ln k. They crowd towards the top, and round any narrow peak of the spectrum, such as
        that of a long train of waves, which the quadrature might otherwise step over."""
        highest = self.highest_wavenumber
        lowest = _LEAST * min(highest, self._integrals[1, 0])
        edges = highest * (lowest / highest) ** (np.linspace(0, 1, 9) ** 2)
        weight = np.cumsum(np.abs(np.fft.rfft(self._u / np.abs(self._u).max())) ** 4)
        modes = np.searchsorted(weight, weight[-1] * np.array([1e-4, 0.1, 0.5, 0.9, 1 - 1e-4]))
        peaks = math.pi * modes / (len(self._u) * self._spacing)
        return np.log(np.union1d(edges, np.clip(peaks, edges[-1], highest)))

    @cached_property
    def _cells(self) -> Cells:
        """For every wave that the field reflects."""
        return Cells(self._u, self._spacing, (-(self.highest_wavenumber**2), 0.0))

    @cached_property
    def _integrals(self) -> FloatArray:
        """Of U and of U²: the whole, that of the modulus, and the solitons' part."""
        mass, size, energy = (self._spacing * f.sum() for f in (self._u, abs(self._u), self._u**2))
        of_solitons = 4 * self.kappa.sum(), 16 / 3 * (self.kappa**3).sum()
        return np.array([(mass, energy), (size, energy), of_solitons])

    def __repr__(self) -> str:
        return f"<Scattering with κ = {np.array2string(self.kappa, precision=7, threshold=8)}>"


def _samples(
    x: ArrayLike, eta: ArrayLike | Callable[[FloatArray], ArrayLike]
) -> tuple[FloatArray, FloatArray]:
    points = finite(x, "x")
    given = eta(points) if callable(eta) else eta
    if np.ma.is_masked(given):
        raise InputError("η has masked values. Fill them in, or give a stretch that has none.")
    if np.iscomplexobj(given):
        raise InputError("η is complex. Give real values.")
    values = finite(given, "η")
    if points.ndim != 1 or len(points) < 8 or values.shape != points.shape:
        raise InputError(
            f"x has the shape {points.shape}, and η has {values.shape}. Give two vectors of one "
            "length, which is at least 8."
        )
    even, step = np.linspace(points[0], points[-1], len(points), retstep=True)
    rounding = 2 * float(np.spacing(np.abs(np.asarray(x)).max()))  # of x's own type
    if not np.abs(points - even).max() < min(_UNEVEN * abs(step) + rounding, abs(step) / 100):
        raise InputError("x is not evenly spaced. Interpolate η to points from numpy.linspace.")
    return points, values


def _doubt(u: FloatArray, spacing: float) -> FloatArray:
    """The independent error in ∫U dx at each sample. A large one gets a warning."""
    from scipy.fft import next_fast_len
    from scipy.ndimage import uniform_filter1d

    if not (height := np.abs(u).max()):
        return u
    if (ends := np.abs(u[[0, -1]]).max() / height) > NOT_LOCALIZED:
        raise InputError(
            f"η is {ends:.0e} of its height at an end, and scattering needs a field that has "
            "decayed to zero. Give a longer range, or subtract the level on which it stands."
        )
    # The samples say nothing of waves shorter than their shortest, which stand in for them.
    size = next_fast_len(len(u), real=True)
    modes = np.fft.rfft(u, size)
    modes *= np.clip((np.linspace(0, 1, len(modes)) - 1) / _SHORTEST + 1, 0, 1) ** 2
    shortest = np.fft.irfft(modes, size)[: len(u)]
    for share, flaw, remedy in (
        (ends, "at an end", "a longer range"),
        (np.abs(shortest).max() / height, "in its shortest waves", "finer or smoother samples"),
    ):
        if share > _NOTICED:
            warnings.warn(
                f"η has {share:.0e} of its height {flaw}, which limits the accuracy of its "
                f"solitons. Give {remedy}.",
                RangeWarning,
                stacklevel=3,
            )
    # That filter passes a fifth of _SHORTEST of the power of white noise.
    power = np.maximum(shortest**2, uniform_filter1d(shortest**2, _AVERAGED))
    doubt: FloatArray = _SIGMAS * spacing * np.sqrt(power / (_SHORTEST / 5))
    outer = max(int(_OUTER * len(u)), 2)
    for end, part in (0, u[:outer]), (-1, u[: -outer - 1 : -1]):
        doubt[end] += spacing * np.abs(np.cumsum(part)).max()
    return doubt


def _outgoing(kappa: FloatArray, error: FloatArray, log_norming: FloatArray) -> FloatArray:
    """Each soliton ends behind the faster ones, which shift it, and ahead of all else.

    It is NaN for solitons whose speeds cannot be told apart, since they may never part.
    """
    found = np.full(len(kappa), np.nan)
    gaps = np.abs(np.diff(kappa, prepend=np.inf, append=-np.inf))
    for n in np.flatnonzero(
        np.minimum(gaps[:-1], gaps[1:]) > np.maximum(100 * error, TWINS * kappa)
    ):
        shift = np.log((kappa[:n] - kappa[n]) / (kappa[:n] + kappa[n])).sum()
        found[n] = (log_norming[n] - math.log(2 * kappa[n]) / 2 + shift) / kappa[n]
    return found
