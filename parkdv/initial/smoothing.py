"""A measured pulse made fit for the infinite line: zero beyond its ends, and rid of its noise.

Waves of wavenumber k leave a pulse at speed 3a₂k² and turn at the rate a₂k³. To follow noise down
to the table's spacing would take a vast box and tiny steps, and it would not move the pulse.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial
from scipy.fft import next_fast_len
from scipy.special import erfc

from parkdv.initial.shape import white_noise
from parkdv.runtime.arrays import FloatArray

# Wavenumbers here are in radians for each row, so that the table's shortest wave has π.
# The filter passes all but 1e-6 of a wave at its cut-off, and 1e-6 of one at 1.8 times that.
_MIDDLE, _WIDTH = 1.4, 0.12
_HIGHEST_CUTOFF = np.pi / 2  # above this, the table has no room for the filter to fall
_RINGING = 12 / _WIDTH  # over the cut-off: the rows in which the filter's kernel falls to 1e-15
_FEWEST_MODES = 6  # of the table, which are always kept
_ABOVE_NOISE = 8  # the ratio of powers at which a band of wavenumbers counts as the pulse's
_FADE = 6  # widths, in which a Gaussian falls to round-off


@dataclass(frozen=True)
class Smoothed:
    """A pulse that falls to zero at both ends."""

    samples: FloatArray
    rows_before: int  # how many come before the table's first row
    cutoff: float | None  # in radians for each row; None if nothing was removed
    change: float  # the largest, within the table
    fade: int  # the rows beyond the table, in which its ends fall to about 1% of their values


def smoothed(eta: FloatArray, rest: tuple[float, float], cutoff: float | None) -> Smoothed:
    """`rest` is the fraction of the table that is at rest at each end. See `Shape`."""
    body = np.abs(eta) > 0.05 * np.abs(eta).max()
    # The ends fade over the pulse's own scale, so that they bring in no shorter waves.
    power = np.abs(np.fft.rfft(eta)) ** 2
    wavenumbers = 2 * np.pi * np.fft.rfftfreq(len(eta))
    typical = wavenumbers[np.searchsorted(np.cumsum(power), 0.8 * power.sum())]
    width = max(int(1 / max(typical, wavenumbers[1])), 4)
    before, after = _continued(eta, width)[::-1], _continued(eta[::-1], width)
    whole = np.concatenate([before, eta, after])
    inside = slice(len(before), len(before) + len(eta))
    cutoff = cutoff or _cutoff(whole, inside, body, rest)
    if cutoff is None or cutoff >= np.pi:
        return Smoothed(whole, len(before), None, 0.0, 2 * width)
    filtered, margin = _low_pass(whole, cutoff)
    change = float(np.abs(filtered[margin:][inside] - eta).max())
    return Smoothed(filtered, len(before) + margin, cutoff, change, 2 * width)


def _continued(eta: FloatArray, width: int) -> FloatArray:
    """The rows before the first, going outwards: the table's own trend, fading to zero."""
    rows = np.arange(min(max(width // 4, 4), len(eta)))
    value, slope, _ = polynomial.polyfit(rows, eta[: len(rows)], 2)
    distance = np.arange(1, _FADE * width + 1)
    # Only a trend towards zero is followed, and it never passes zero.
    decay = max(slope / value, 0.0) if value else 0.0
    return np.asarray(value * np.exp(-decay * distance - (distance / width) ** 2))


def _low_pass(samples: FloatArray, cutoff: float) -> tuple[FloatArray, int]:
    """The filtered samples, which are longer at the front by the margin that is returned."""
    margin = int(_RINGING / cutoff) + 1
    size = next_fast_len(len(samples) + 2 * margin, real=True)
    gain = erfc((2 * np.pi * np.fft.rfftfreq(size) / cutoff - _MIDDLE) / _WIDTH) / 2
    spectrum = np.fft.rfft(np.pad(samples, (margin, 0)), size)
    return np.fft.irfft(spectrum * gain, size), margin


def _cutoff(
    whole: FloatArray, inside: slice, body: np.ndarray, rest: tuple[float, float]
) -> float | None:
    """The lowest cut-off that removes nothing but noise, or None if there is none."""
    eta = whole[inside]
    outer = max(len(eta) // 20, 2)
    noise = max(white_noise(whole), _rms(eta[:outer]), _rms(eta[-outer:]))
    end_level = max(abs(whole[inside.start - 1]), abs(whole[inside.stop]))
    # Exact data that is cut short needs only the corners at its ends rounded. Values that are
    # rounded to a unit are off by half of it, and what is kept of that error adds a little.
    unit = np.diff(np.unique(eta)).min(initial=np.inf)
    harmless = max(0.02 * end_level, 0.7 * unit if unit <= np.ptp(eta) / 3 else 0.0)
    clear_of_noise = _highest_above_noise(whole, eta, rest)
    cutoff = 2 * np.pi * _FEWEST_MODES / len(eta)
    while cutoff <= _HIGHEST_CUTOFF:
        filtered, margin = _low_pass(whole, cutoff)
        removed = eta - filtered[margin:][inside]
        largest = np.abs(removed).max()
        # Noise is no louder than the ends are, and it is spread out, as a narrow feature is not.
        is_noise = _rms(removed) <= 3 * noise and largest <= 8 * max(_rms(removed[body]), noise)
        if (is_noise and cutoff >= clear_of_noise) or largest <= harmless:
            return cutoff
        cutoff *= 1.15
    return None


def _highest_above_noise(whole: FloatArray, eta: FloatArray, rest: tuple[float, float]) -> float:
    """The highest wavenumber at which the table's spectrum stands clear of the noise's."""
    size = len(whole)
    # The corners where the table ends are no part of the pulse, so they are tapered away.
    tapered = eta.copy()
    for share, end in zip(rest, (tapered, tapered[::-1]), strict=True):
        rows = max(int(share * len(eta) / 2), 1)
        end[:rows] *= np.hanning(2 * rows + 1)[:rows] ** 2
    power = _band_means(np.abs(np.fft.rfft(tapered, size)) ** 2, size / len(eta))
    # Noise of any colour shows in the stretches at rest. A real tail lies on one side only, so
    # the quieter end counts. Rounding does not show there, but it is white.
    spectra = []
    for share, end in zip(rest, (eta, eta[::-1]), strict=True):
        if (rows := int(share * len(eta))) >= 8 and share >= max(rest) / 3:
            window = np.hanning(rows + 2)[1:-1] ** 2
            quiet = np.abs(np.fft.rfft(window * end[:rows], size)) ** 2
            spectra.append(_band_means(quiet * len(eta) / np.sum(window**2), size / rows))
    floor = np.maximum(np.min(spectra, axis=0) if spectra else 0, size * white_noise(whole) ** 2)
    clear = np.flatnonzero(power > _ABOVE_NOISE * floor)
    return float(2 * np.pi * clear[-1] / size) if clear.size else np.pi


def _band_means(power: FloatArray, modes_alike: float) -> FloatArray:
    """Running means over 20% of the wavenumber each way, and over five independent modes."""
    modes = np.arange(len(power))
    reach = np.maximum(modes // 5, int(2.5 * modes_alike))
    # Summed from the top, so that the small values there are not lost in the large.
    above = np.append(np.cumsum(power[::-1])[::-1], 0.0)
    low, high = np.maximum(modes - reach, 0), np.minimum(modes + reach + 1, len(power))
    return np.asarray((above[low] - above[high]) / (high - low))


def _rms(values: FloatArray) -> float:
    return float(np.sqrt(np.mean(values**2)))
