"""Closed forms and quadratures for the weakly perturbed soliton. docs/theory.md has the equations.

The notation is that of Hammerton & Grundy, *Amplitude decay of solitary waves*. Everything is
serial, and scipy is imported only by the functions that need it.
"""

from parkdv.runtime.errors import RangeWarning
from parkdv.theory.adiabatic import AdiabaticSoliton
from parkdv.theory.airy import phi, phi_moments, phi_transform, tail
from parkdv.theory.burgers import (
    amplitude_composite,
    amplitude_early,
    amplitude_m1,
    amplitude_m1_plotted,
    amplitude_m2,
    beta,
    c_tilde,
    centre,
    mu1,
    physical_time,
    position_composite,
    position_early,
    position_slow,
    scaled_time,
    second_order_amplitude,
    theta,
    wavenumber,
)
from parkdv.theory.composite import burgers_wave, composite_eta, core_eta
from parkdv.theory.exact import constraints, exact_j, j_at_origin
from parkdv.theory.scaling import Scaling
from parkdv.theory.scattering import Scattering
from parkdv.theory.shape import MU, SHELF, C, core, sech2
from parkdv.theory.slow import SlowSoliton
from parkdv.theory.solvability import coefficients
from parkdv.theory.symbols import Perturbation

__all__ = [
    "MU",
    "SHELF",
    "AdiabaticSoliton",
    "C",
    "Perturbation",
    "RangeWarning",
    "Scaling",
    "Scattering",
    "SlowSoliton",
    "amplitude_composite",
    "amplitude_early",
    "amplitude_m1",
    "amplitude_m1_plotted",
    "amplitude_m2",
    "beta",
    "burgers_wave",
    "c_tilde",
    "centre",
    "coefficients",
    "composite_eta",
    "constraints",
    "core",
    "core_eta",
    "exact_j",
    "j_at_origin",
    "mu1",
    "phi",
    "phi_moments",
    "phi_transform",
    "physical_time",
    "position_composite",
    "position_early",
    "position_slow",
    "scaled_time",
    "sech2",
    "second_order_amplitude",
    "tail",
    "theta",
    "wavenumber",
]
