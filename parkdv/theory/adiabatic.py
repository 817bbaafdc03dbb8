"""The leading-order law of a soliton under any perturbation, in dimensional variables."""

import math
import warnings
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from parkdv.options.table import Coefficient
from parkdv.runtime.arrays import ComplexArray, FloatArray
from parkdv.runtime.errors import InputError, RangeWarning
from parkdv.theory.arguments import PerturbationLike, as_perturbation, finite, limited, times
from parkdv.theory.panels import Piecewise
from parkdv.theory.scaling import Scaling
from parkdv.theory.slow import wider_terms
from parkdv.theory.solvability import coefficients
from parkdv.theory.symbols import perturbation_of
from parkdv.theory.varying import TimeFunction, of_option

_MAX_GROWTH = 40.0
"""The e-folds of the wavenumber through which a growing wave is followed."""

_EXTINCT = -400.0
"""ln(α/α₀) at which the amplitude underflows."""

_RUNAWAY = 1e10
"""A growth rate above this multiple of 1/t leaves under 1e-10 of t before the blow-up."""

_MAX_CALLS = 100_000
"""The evaluations of the law after which it is given up, which take a few seconds."""


class AdiabaticSoliton:
    """The soliton (12a₂α²/a₁) sech²α(x − ξ) of η_t + a₁ηη_x + a₂η_xxx = εS(η) − εΓ(t)η.

    Its energy balance gives α_t = −εα(μ(α) + 2Γ(t)/3), where μ(α) is the μ of the symbol σ(ακ),
    and ξ_t = 4a₂α². `damping` is Γ, as an expression in t or a function. With it, S is none unless
    it is given. There is a `RangeWarning` where δ = |ε(σ(α) − Γ)/a₂α³| exceeds 1.
    """

    def __init__(
        self,
        eps: float,
        perturbation: PerturbationLike = None,
        damping: Coefficient | None = None,
        scaling: Scaling | None = None,
    ) -> None:
        self.eps = float(finite(eps, "ε"))
        self.scaling = scaling or Scaling()
        self.perturbation = as_perturbation(
            "none" if perturbation is None and damping is not None else perturbation
        )
        self._damping = None if damping is None else TimeFunction(damping)
        self._speed = TimeFunction(0, "speed")
        self._mu_tables: dict[int, Piecewise] = {}
        self._solution: Any = None
        self._solved_to = 0.0

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> "AdiabaticSoliton":
        """From a run's options. The run must start from one soliton."""
        if wider := wider_terms(options):
            raise InputError(f"this equation has {wider[0]}. theory.SlowSoliton gives its law.")
        eps, scaling = options.get("eps", 0.1), Scaling.from_options(options)
        law = cls(eps, perturbation_of(options), options.get("damping"), scaling)
        law._speed = of_option(options, "speed")
        return law

    def wavenumber(self, t: ArrayLike) -> FloatArray:
        """α(t)."""
        return np.asarray(self.scaling.wavenumber * np.exp(self._state(t)[0]))

    def amplitude(self, t: ArrayLike) -> FloatArray:
        """12a₂α²/a₁, which is negative for a trough. Its relative error is O(ε)."""
        return np.asarray(2 * self.scaling.height * np.exp(2 * self._state(t)[0]))

    def position(self, t: ArrayLike) -> FloatArray:
        """ξ(t). Its error grows to the order of the wave's width while εt = O(1)."""
        return self.scaling.dimensional_x(self._state(t)[1]) + self.carried(t)

    def carried(self, t: ArrayLike) -> FloatArray:
        """How far a₀, and any term in iκ of the symbol, have carried the whole field."""
        time = times(t)
        by_symbol = self.eps * self.perturbation.speed * time
        return np.asarray(self._speed.integral(time.max(initial=0))(time) + by_symbol)

    def blow_up_time(self, before: float) -> float | None:
        """When the law's amplitude becomes infinite, or None if not by the time `before`."""
        end = float(times(before))
        if end == 0:
            return None
        runaway = self._solve(end).t_events[0]
        return float(runaway[0]) if runaway.size and runaway[0] <= end else None

    def _state(self, t: ArrayLike) -> FloatArray:
        """ln(α/α₀) and the scaled ξ."""
        time = times(t)
        if not time.any():
            return np.zeros((2, *time.shape))
        if (limit := self.blow_up_time(time.max())) is not None:
            raise InputError(
                f"the amplitude law blows up at t = {limit:.6g}, so it says nothing of "
                f"t = {time.max():g}. Ask for an earlier time."
            )
        # Past the end of the solution the wave is extinct, and nothing changes.
        state = self._solution.sol(np.minimum(time.ravel(), self._solution.t[-1]))
        self._check_range(time.ravel(), self.scaling.wavenumber * np.exp(state[0]))
        return np.asarray(state.reshape(2, *time.shape))

    def _check_range(self, time: FloatArray, alpha: FloatArray) -> None:
        damping = 0 if self._damping is None else self._damping(time)
        rate = np.abs(self.eps * (self.perturbation.without_speed()(alpha) - damping))
        if (outside := rate > abs(self.scaling.dispersion) * alpha**3).any():
            warnings.warn(
                "the amplitude law needs a perturbation that is weaker than the wave's dispersion, "
                f"and at t = {time[outside].min():.4g} it is stronger. Do not rely on it there.",
                RangeWarning,
                stacklevel=4,
            )

    def _solve(self, end: float) -> Any:
        from scipy.integrate import solve_ivp

        if end <= self._solved_to:
            return self._solution

        def slope(t: float, state: FloatArray) -> list[float]:
            log_ratio = min(max(state[0], 2 * _EXTINCT), _MAX_GROWTH + 1)
            rate = -self.eps * (self._mu(log_ratio) + 2 * self._gamma(t) / 3)
            return [rate, 4 * math.exp(2 * log_ratio) / self.scaling.time]

        events: list[Any] = [
            lambda t, state: (state[0] > 1) * slope(t, state)[0] * t - _RUNAWAY,
            lambda t, state: state[0] - _MAX_GROWTH,
            lambda t, state: state[0] - _EXTINCT,
        ]
        for event in events:
            event.terminal = True
        # A bound on the step keeps a pulse in Γ from being stepped over.
        longest = math.inf if self._damping is None else end / 100
        with np.errstate(all="ignore"):
            solution = solve_ivp(
                limited(slope, _MAX_CALLS), (0, end), [0.0, 0.0], "DOP853", dense_output=True,
                events=events, rtol=1e-12, atol=1e-13, max_step=longest,
            )  # fmt: skip
        if not solution.success or solution.t_events[1].size:
            raise InputError(
                f"the amplitude law cannot be followed past t = {solution.t[-1]:.6g}, where the "
                "wave is huge or its rate of change is singular. Ask for an earlier time."
            )
        self._solution, self._solved_to = solution, end
        return solution

    def _gamma(self, t: float) -> float:
        return 0.0 if self._damping is None else float(self._damping(t))

    def _mu(self, log_ratio: float) -> float:
        """μ(α), from a table for each e-fold of α, in whose logarithm it is analytic."""
        if (degree := self.perturbation.degree) is not None:
            return float(self._mu_at_start * np.exp(degree * log_ratio))
        # By then μ has reached its limit for long waves.
        log_ratio = max(log_ratio, -_MAX_GROWTH)
        if (fold := round(log_ratio)) not in self._mu_tables:
            self._mu_tables[fold] = Piecewise.fit(self._mu_at, fold + np.array([-0.5, 0.5]))
        return float(self._mu_tables[fold](np.array(log_ratio)).real)

    @cached_property
    def _mu_at_start(self) -> float:
        return coefficients(self.perturbation.stretched(self.scaling.wavenumber)).mu

    def _mu_at(self, log_ratios: FloatArray) -> ComplexArray:
        alphas = self.scaling.wavenumber * np.exp(log_ratios.ravel())
        values = [coefficients(self.perturbation.stretched(alpha)).mu for alpha in alphas]
        return np.array(values, dtype=np.complex128).reshape(log_ratios.shape)
