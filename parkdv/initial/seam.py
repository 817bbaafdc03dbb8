"""The seam, where the two ends of a periodic box meet.

A jump or a corner there has waves of every length, which an automatic grid would try to follow.
If it is slight, the data is replaced by as much of its Fourier series as its own waves need.
"""

import numpy as np
from numpy.polynomial import polynomial

from parkdv.initial.profile import NOTICEABLE
from parkdv.initial.table import Column
from parkdv.runtime.arrays import FloatArray

NEARLY_MEET = 1e-2
"""Ends that differ by up to this fraction of the data's range get a warning, not a refusal."""

_FITTED = 6  # samples on each side, from which the data is extrapolated to the seam
_FEWEST_MODES = 8  # no grid is so small that fewer would save time


def roughness(samples: FloatArray) -> float:
    """The size of the jump that would make the samples as rough as they are."""
    # A jump of 1 makes the sixth differences reach 10.
    return float(np.abs(np.diff(samples, _FITTED)).max()) / 10


def at_seam(eta: Column | FloatArray) -> float:
    """The roughness across the seam."""
    return roughness(np.concatenate([eta[-_FITTED:], eta[:_FITTED]]))


def flaw(eta: Column | FloatArray, height: float) -> float:
    """The roughness across the seam, or zero if the data is about as rough on either side."""
    nearby = max(roughness(eta[: 3 * _FITTED]), roughness(eta[-3 * _FITTED :]))
    jump = at_seam(eta)
    return jump if jump > max(4 * nearby, NOTICEABLE * height) else 0.0


def _jumps(samples: FloatArray) -> FloatArray:
    """The sizes of the jumps in the value, the slope and the curvature, for a spacing of 1."""
    distance = np.arange(_FITTED) + 0.5
    after = polynomial.polyfit(distance, samples[:_FITTED], _FITTED - 1)
    before = polynomial.polyfit(-distance, samples[::-1][:_FITTED], _FITTED - 1)
    return np.asarray(np.abs(after - before)[:3] * [1, 1, 2])


def own_modes(samples: FloatArray) -> int:
    """How many modes hold the data's own waves. Those above are due to the seam alone."""
    sizes = np.abs(np.fft.rfft(samples))[1:]
    # A jump J in the nth derivative adds J/(2 sin ½θ)ⁿ⁺¹ to the mode that turns by θ a sample.
    turn = 2 * np.sin(np.pi * np.arange(1, len(sizes) + 1) / len(samples))
    of_seam = sum(jump / turn ** (order + 1) for order, jump in enumerate(_jumps(samples)))
    round_off = 1e-13 * len(samples) * np.abs(samples).max()
    highest = np.flatnonzero(sizes > 1.5 * of_seam + round_off).max(initial=0) + 1
    # Half as many again, for the part of the data's spectrum that lies just under the seam's.
    return max(int(1.5 * highest), _FEWEST_MODES)


def truncated(samples: FloatArray, modes: int) -> tuple[FloatArray, float]:
    """The samples without the waves above that mode, and the largest change that this makes."""
    smooth = np.fft.irfft(np.fft.rfft(samples)[: modes + 1], len(samples))
    return smooth, float(np.abs(smooth - samples).max())


def joined_note(change: float) -> str:
    """`change` is a fraction of the height."""
    return f"The ends are joined smoothly, which changes η by up to {change:.0e} of its height."
