"""The change between a dimensional problem and the scaled one that the theory treats."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from parkdv.options.keywords import naming_keywords
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import InputError
from parkdv.theory.arguments import PerturbationLike, as_perturbation, finite
from parkdv.theory.gardner import solitons_of
from parkdv.theory.symbols import Perturbation
from parkdv.theory.varying import coefficients_of


@dataclass(frozen=True)
class Scaling:
    """Maps η_t + a₁ηη_x + a₂η_xxx = εS(η), from its soliton of wavenumber α₀ at x₀, to the problem
    with a₁ = 6, a₂ = 1, α₀ = 1 and x₀ = 0.

    A dimensional quantity is the scaled one times `length`, `time` or `height`. `length` is
    negative when a₂ is, as the wave then runs to the left, and `height` when the wave is a trough.
    """

    nonlinearity: float = 6.0
    dispersion: float = 1.0
    wavenumber: float = 1.0
    position: float = 0.0

    @naming_keywords()
    def __post_init__(self) -> None:
        finite(
            [self.nonlinearity, self.dispersion, self.wavenumber, self.position], "a coefficient"
        )
        if self.nonlinearity == 0 or self.dispersion == 0 or self.wavenumber <= 0:
            raise InputError(
                "there is no soliton unless -nonlinearity and -dispersion are not zero and "
                "-wavenumber is positive. Give such values."
            )
        with np.errstate(all="ignore"):
            sizes = np.abs(self.dispersion) * np.float64(self.wavenumber) ** np.array([2, 3])
            sizes /= [abs(self.nonlinearity), 1]
        if not np.all((sizes > 1e-150) & (sizes < 1e150)):
            raise InputError("the soliton's height or speed is out of range. Change the units.")

    @classmethod
    @naming_keywords()
    def from_options(cls, options: Mapping[str, Any]) -> "Scaling":
        """From a run's options. The run must start from one soliton."""
        sizes = options.get("amplitude") or options.get("wavenumber", 1.0)
        if options.get("initial", "soliton") != "soliton" or np.size(sizes) != 1:
            raise InputError(
                "the theory describes one soliton. Give one -wavenumber, and no other -initial."
            )
        a1, a3, a2 = (each.constant for each in coefficients_of(options)[1:])
        if a1 is None or a2 is None or a3 != 0:
            raise InputError(
                "no scaling removes a cubic term or coefficients that vary. Use theory.SlowSoliton."
            )
        alpha = (
            solitons_of(options)[0].wavenumber if options.get("amplitude") else np.ravel(sizes)[0]
        )
        position = options.get("position")
        return cls(a1, a2, float(alpha), 0.0 if position is None else float(np.ravel(position)[0]))

    @property
    def length(self) -> float:
        """sign(a₂)/α₀."""
        return float(np.sign(self.dispersion)) / self.wavenumber

    @property
    def time(self) -> float:
        """1/|a₂|α₀³."""
        return 1 / (abs(self.dispersion) * self.wavenumber**3)

    @property
    def height(self) -> float:
        """6a₂α₀²/a₁, which is half the soliton's amplitude."""
        return 6 * self.dispersion * self.wavenumber**2 / self.nonlinearity

    def scaled_x(self, x: ArrayLike) -> FloatArray:
        return (finite(x, "x") - self.position) / self.length

    def dimensional_x(self, x: ArrayLike) -> FloatArray:
        return self.position + finite(x, "x") * self.length

    def scaled_forcing(
        self, eps: float, perturbation: PerturbationLike = None
    ) -> tuple[float, Perturbation]:
        """ε and S of the scaled problem.

        A symbol that is one power κ^p, cut off or not, keeps its form, and ε becomes
        εα₀^(p−3)/|a₂|. Any other takes p = 0 and becomes σ(κ/length).
        """
        perturbation = as_perturbation(perturbation)
        size = self.wavenumber ** (perturbation.uncut.degree or 0)
        return eps * size * self.time, perturbation.stretched(1 / self.length, 1 / size)
