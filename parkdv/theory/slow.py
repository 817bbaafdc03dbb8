"""The leading-order law of a soliton under every term that parkdv takes but the forcing."""

import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from parkdv.options.keywords import naming_keywords
from parkdv.options.pointwise import Pointwise
from parkdv.options.table import COEFFICIENTS
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import InputError, RangeWarning
from parkdv.theory.arguments import finite, limited, times
from parkdv.theory.gardner import Medium, Soliton, solitons_of
from parkdv.theory.panels import gauss_rule
from parkdv.theory.symbols import perturbation_of
from parkdv.theory.varying import coefficients_of, of_option

_REACH = 18.0
"""In widths and in wavenumbers, beyond which a soliton's square is below round-off."""
_EXTINCT, _HUGE = 1e-4, 1e6
"""The law is followed while the cube root of the energy is within these factors of its start."""
_FAST = 1.0
"""The law is out of its range if the wave changes by this share of itself in its own time scale."""
_MAX_CALLS = 30_000
"""The evaluations of the law after which it is given up, which take a few seconds."""
_PANELS = np.concatenate([[0], 2.0 ** np.arange(-20, -5), np.linspace(2**-5, 1, 32)])
"""Of the wavenumbers. They shrink towards zero, where a symbol may have a root such as |κ|^½."""


def wider_terms(options: Mapping[str, Any]) -> list[str]:
    """What a run's equation has that `AdiabaticSoliton` and the paper's theory leave out."""
    symbol, (_, *others) = perturbation_of(options), coefficients_of(options)
    found = {
        "a cubic term": others[1].constant != 0,
        "coefficients that vary": any(each.constant is None for each in others),
        "drag": symbol.drag,
        "rotation": symbol.rotation,
        "a source": options.get("source") is not None,
        "a forcing": options.get("forcing") is not None,
    }
    return [name for name, is_there in found.items() if is_there]


class SlowSoliton:
    """A soliton of KdV or of Gardner's equation that keeps its shape while its energy changes:

        d/dt ∫η²/2 dx = ε∫η (S(η) − Γη + R) dx,    ξ_t = a₀ + 4a₂α².

    Coefficients that vary leave the energy as it is. `options` are those of a run, by name. The
    amplitude and the position are NaN once the law has ended, and there is a `RangeWarning` where
    the wave changes faster than its own time scale.
    """

    @naming_keywords()
    def __init__(self, options: Mapping[str, Any]) -> None:
        solitons = solitons_of(options) if options.get("initial", "soliton") == "soliton" else []
        if len(solitons) != 1:
            raise InputError(
                "the theory describes one soliton. Give one -wavenumber, and no other -initial."
            )
        if options.get("forcing") is not None:
            raise InputError("no law applies with a forcing, which makes waves of its own.")
        if isinstance(options.get("source"), dict):
            raise InputError("the law needs the source, and a run cannot store a Python function.")
        (self.start,), self.eps = solitons, float(finite(options.get("eps", 0.1), "ε"))
        self.perturbation, self._damping = perturbation_of(options), of_option(options, "damping")
        self._source = Pointwise.of(options.get("source"), "source")
        self._speed, *self._medium = coefficients_of(options)
        self._origin = float(np.atleast_1d(options.get("position") or 0.0)[0])
        self._direction = math.copysign(1, self._medium[2](0.0))
        if self.eps * self.perturbation.rotation * self._direction < 0:
            raise InputError(
                "no law applies to rotation when ε and a₂ have opposite signs: the wave then "
                "sheds no long waves, and settles to a steady one of zero mass."
            )
        self._varies = any(of_option(options, name).constant is None for name in COEFFICIENTS)
        self._solution: Any = None
        self._solved_to = 0.0

    @property
    def time_scale(self) -> float:
        """1/|a₂α³| at t = 0."""
        return 1 / abs(float(self._medium[2](0.0)) * self.start.wavenumber**3)

    def amplitude(self, t: ArrayLike) -> FloatArray:
        """The height, with its sign. Its relative error is of the order of its rate of change."""
        return self._follow(t)[0]  # type: ignore[no-any-return]

    def wavenumber(self, t: ArrayLike) -> FloatArray:
        """α(t)."""
        return self._follow(t)[1]  # type: ignore[no-any-return]

    def position(self, t: ArrayLike) -> FloatArray:
        """ξ(t). Its error grows to the order of the wave's width."""
        return self._follow(t)[2]  # type: ignore[no-any-return]

    def ending(self, before: float) -> tuple[float, str] | None:
        """When the law ends and why, or None if it lasts until the time `before`."""
        if not (end := float(times(before))) or (solution := self._solve(end)).t[-1] >= end:
            return None
        size = solution.y[0, -1]
        why = "the wave is extinct" if size < 2 * _EXTINCT else "the wave grows without bound"
        if 2 * _EXTINCT <= size < _HUGE / 1000:
            why = "the equation no longer has such a soliton"
        return float(solution.t[-1]), why

    def _soliton(self, time: float, size: float) -> Soliton | None:
        """The one on the first soliton's branch whose energy is size³ times the first's."""
        from scipy.optimize import brentq

        medium = Medium(*(float(each(time)) for each in self._medium))
        a1, a3, a2 = medium
        sign, energy = math.copysign(1, self.start.height), size**3 * self.start.energy
        if a2 * self._direction <= 0 or (a3 * a2 <= 0 and a1 * a2 * sign <= 0):
            return None
        least = 2 * abs(a1 / a3) if a1 * a2 * sign < 0 else 0.0

        def at(s: float) -> Soliton | None:
            if top := medium.table_top:
                return medium.of_height(top / (1 + math.exp(-s)))
            return medium.of_height(sign * (least + abs(self.start.height) * math.exp(s)))

        def excess(s: float) -> float:
            return math.log(found.energy / energy) if (found := at(s)) else math.nan

        # Beyond these bounds, a height cannot be told from the end of its branch.
        low, high = -25.0 if least else -60.0, 33.0 if medium.table_top else 60.0
        return at(brentq(excess, low, high, xtol=1e-13)) if excess(low) < 0 < excess(high) else None

    def _gain(self, time: float, wave: Soliton, position: float) -> float:
        """d/dt ∫η²/2, over ε."""
        symbol, alpha = self.perturbation, wave.wavenumber
        highest = min(alpha * _REACH / wave.smoothness, symbol.cutoff or math.inf)
        kappa, weights = gauss_rule(highest * _PANELS, 12)
        gain = float(weights @ (symbol(kappa).real * wave.transform(kappa) ** 2)) / math.pi
        gain -= 2 * float(self._damping(time)) * wave.energy
        # Rotation takes its energy through the long waves that trail behind.
        gain -= self._direction * symbol.rotation * wave.mass**2 / 2
        if symbol.drag or self._source:
            reach = _REACH + wave.plateau
            count = int(min(5 * reach / wave.smoothness, 4000))
            x, spacing = np.linspace(-reach / alpha, reach / alpha, 2 * count + 1, retstep=True)
            given = {"eta": (eta := wave(x)), "x": position + x, "t": time}
            source = -symbol.drag * np.abs(eta) * eta
            if self._source:
                source = source + self._source(*(given[name] for name in self._source.used))
            gain += float(eta @ source * spacing)
        return gain

    def _slope(self, time: float, state: FloatArray) -> list[float]:
        """Of the energy's cube root, which rotation makes fall linearly, and of the position."""
        size = min(max(state[0], _EXTINCT / 2), 2 * _HUGE)
        if not (wave := self._soliton(time, size)):
            return [0.0, 0.0]
        gain = self.eps and self.eps * self._gain(time, wave, self._origin + state[1])
        if not math.isfinite(gain):
            raise InputError(f"the source is not finite on the soliton at t = {time:.6g}. Mend it.")
        speed = 4 * self._medium[2](time) * wave.wavenumber**2 + self._speed(time)
        return [
            gain / (3 * size * size * self.start.energy),
            float(speed) + self.eps * self.perturbation.speed,
        ]

    def _solve(self, end: float) -> Any:
        from scipy.integrate import solve_ivp

        if end > self._solved_to:

            def lasts(time: float, state: FloatArray) -> float:
                return (
                    1.0 if _EXTINCT < state[0] < _HUGE and self._soliton(time, state[0]) else -1.0
                )

            lasts.terminal = True  # type: ignore[attr-defined]
            is_steady = not (self._varies or self._source) and self._damping.constant is not None
            # A bound on the step keeps a pulse, in time or along the way, from being stepped over.
            longest = end if is_steady else end / 100
            self._solution = solve_ivp(
                limited(self._slope, _MAX_CALLS), (0, end), [1.0, 0.0], "DOP853", dense_output=True,
                events=lasts, rtol=1e-10, atol=[1e-12, 1e-10 / self.start.wavenumber],
                max_step=longest,
            )  # fmt: skip
            self._solved_to = end
        return self._solution

    def _follow(self, t: ArrayLike) -> FloatArray:
        """The height, the wavenumber and the position."""
        time = times(t)
        solution: Any = self._solve(float(time.max())) if time.any() else None
        found, fast = np.full((3, time.size), np.nan), math.inf
        for column, now in zip(found.T, time.ravel().tolist(), strict=True):
            size, travel = solution.sol(now) if now else (1.0, 0.0)
            if (not now or now <= solution.t[-1]) and (wave := self._soliton(now, size)):
                column[:] = wave.height, wave.wavenumber, self._origin + travel
                fast = min(fast, now if now and self._is_fast(now, wave, solution) else math.inf)
        if fast < math.inf:
            warnings.warn(
                "the amplitude law needs a wave that changes more slowly than its own time scale, "
                f"and at t = {fast:.4g} it does not. Do not rely on it there.",
                RangeWarning,
                stacklevel=3,
            )
        return found.reshape(3, *time.shape)

    def _is_fast(self, time: float, wave: Soliton, solution: Any) -> bool:
        earlier = time * (1 - 1e-6)
        if not (before := self._soliton(earlier, solution.sol(earlier)[0])):
            return True
        change = max(abs(wave.height / before.height - 1), abs(wave.mass / before.mass - 1))
        own_rate = abs(float(self._medium[2](time))) * wave.wavenumber**3
        return change > _FAST * own_rate * (time - earlier)
