"""Closed forms and quadratures for the weakly perturbed soliton."""

from parkdv.theory.solvability import Coefficients, coefficients
from parkdv.theory.symbols import Perturbation

__all__ = ["Coefficients", "Perturbation", "coefficients"]
