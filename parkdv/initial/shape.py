"""Whether samples show a pulse on still water or one period of a wave, and how noisy they are.

Exact data whose ends meet smoothly is periodic, however low it lies there. Other data is a pulse
if it does not repeat itself, and has come to rest near zero at both ends.
"""

from dataclasses import dataclass

import numpy as np

from parkdv.runtime.arrays import FloatArray

NEARLY_ZERO = 0.01
"""An offset up to this fraction of the height is taken for an error in a gauge's zero."""

AT_REST = 0.05  # of the height; the tails in wave-tank records end at up to 0.035
_LEAST_REST = 0.25  # of the length; one period of sin² is at rest over 0.14 of it
_DOUBT = 3  # the choice is close if thresholds this many times wider or narrower would change it
_CELLS = 64  # the samples are judged in this many stretches, over which noise averages out
_EXACT = 1e-3  # of the level at the ends; with less noise than this, that level is meant
_MOST_NOISE = 0.15  # of the height; anything larger is taken for short waves


@dataclass(frozen=True)
class Shape:
    """What the samples show. Levels are in the units of η."""

    is_pulse: bool
    is_close: bool  # the other reading is plausible too
    repeats: bool  # they hold two or more periods of a wave
    has_plateau: bool  # they lie at one level for long, as a pulse on any background does
    noise: float  # as `white_noise` gives it
    background: float  # the level at which both ends lie; zero unless it is clearly not
    rest: tuple[float, float]  # the fraction of the length that is at rest, at each end


def white_noise(samples: FloatArray) -> float:
    """The standard deviation of the noise, from the shortest waves. Single modes do not count."""
    sizes = np.abs(np.fft.rfft(samples))
    # The square of each mode's size is exponentially distributed, with median N σ² ln 2.
    return float(np.median(sizes[3 * len(sizes) // 4 :]) / np.sqrt(len(samples) * np.log(2)))


def describe(samples: FloatArray, height: float, ends_meet: bool) -> Shape:
    """From evenly spaced samples. `height` is the largest |η|, which they may have missed."""
    eta = samples / height
    noise = min(white_noise(eta), _MOST_NOISE)
    cells = np.array_split(eta, min(_CELLS, len(eta)))
    sizes = np.array([len(cell) for cell in cells])
    # The mean square of m samples of noise scatters by √(2/m) of itself. Four times that is safe.
    allowance = noise**2 * (1 + 4 * np.sqrt(2 * len(cells) / len(eta)))
    is_exact = ends_meet and noise < _EXACT * min(np.abs(cells[0]).max(), np.abs(cells[-1]).max())
    if not is_exact:
        # Noise in longer waves does not average out in a cell, and reaches three times its size.
        allowance = max(allowance, (3 * min(_scatter_at_ends(eta), AT_REST)) ** 2)
    # A flank that the table cuts short is judged by where it ends.
    end_level = max(abs(eta[0]), abs(eta[-1])) - 3 * noise

    def at_rest(level: float, about: float = 0.0) -> np.ndarray:
        squares = np.add.reduceat((eta - about) ** 2, np.cumsum(sizes) - sizes) / sizes
        return np.asarray(squares <= level**2 + allowance)

    def rests_near_zero(leniency: float) -> bool:
        rest = _leading_shares(at_rest(leniency * AT_REST))
        is_cut = not min(rest) and end_level > _DOUBT * leniency * AT_REST
        if is_cut or sum(rest) < _LEAST_REST / max(leniency, 1) ** 0.5:
            return False
        ends = np.concatenate(_outer_halves(eta, rest))
        return bool(abs(ends.mean()) <= leniency * max(NEARLY_ZERO, ends.std()))

    rest = _leading_shares(at_rest(AT_REST))
    repeats = _repeats(eta, noise)
    if is_exact:
        is_pulse, is_close = False, not repeats and rests_near_zero(1)
    elif not repeats and rests_near_zero(1):
        is_pulse, is_close = True, not rests_near_zero(1 / _DOUBT)
        is_close |= abs(_background(eta, rest)) > NEARLY_ZERO / _DOUBT
    else:
        is_pulse, is_close = False, rests_near_zero(1 if repeats else _DOUBT)

    plateau = float(np.median(eta))
    has_plateau = bool(at_rest(AT_REST * float(np.ptp(eta)), plateau).mean() >= _LEAST_REST)
    if not min(rest):
        # The ends of data that the user calls a pulse may rest on a background of any size.
        level = float(cells[0].mean() + cells[-1].mean()) / 2
        raised = _leading_shares(at_rest(AT_REST * float(np.abs(eta - level).max()), level))
        rest = raised if min(raised) and sum(raised) >= _LEAST_REST else rest
    background = height * _background(eta, rest)
    return Shape(is_pulse, is_close, repeats, has_plateau, height * noise, background, rest)


def _scatter_at_ends(eta: FloatArray) -> float:
    """How much the outer eighth wavers about a parabola, at the calmer end."""
    rows = np.linspace(-1, 1, len(eta) // 8)
    if len(rows) < 8:
        return 0.0
    ends = np.column_stack([eta[: len(rows)], eta[-len(rows) :]])
    return float((ends - np.vander(rows, 3) @ np.polyfit(rows, ends, 2)).std(axis=0).min())


def _leading_shares(at_rest: np.ndarray) -> tuple[float, float]:
    """The fraction of the cells that is at rest without a break, from each end."""
    if at_rest.all():
        return 0.5, 0.5
    return int(at_rest.argmin()) / len(at_rest), int(at_rest[::-1].argmin()) / len(at_rest)


def _outer_halves(eta: FloatArray, rest: tuple[float, float]) -> tuple[FloatArray, FloatArray]:
    """The half of each stretch at rest that is further from the pulse and its flanks."""
    left, right = (int(np.ceil(share * len(eta) / 2)) for share in rest)
    return eta[:left], eta[::-1][:right]


def _background(eta: FloatArray, rest: tuple[float, float]) -> float:
    """The level of the ends, if both lie at it. A flank or a shelf lifts one end more."""
    parts = [
        part for end in _outer_halves(eta, rest) if len(end) >= 4 for part in np.array_split(end, 4)
    ]
    if len(parts) < 8:
        return 0.0
    levels = np.array([part.mean() for part in parts])
    level = float(np.median(levels))
    # Eight levels of noise alone pass this test once in a hundred times.
    return level if abs(level) > 1.5 * levels.std(ddof=1) else 0.0


def _repeats(eta: FloatArray, noise: float) -> bool:
    """Whether nearly all the energy is in the harmonics of one mode, other than the first."""
    wave = eta - np.median(eta)
    power = np.abs(np.fft.rfft(np.where(np.abs(wave) > 3 * noise, wave, 0)))[1:] ** 2
    counts = {*range(2, _CELLS), int(power.argmax()) + 1} - {1}
    return bool(max(power[count - 1 :: count].sum() for count in counts) > 0.9 * power.sum())
