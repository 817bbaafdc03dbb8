"""Points plotted in P. W. Hammerton & D. K. Grundy, *Amplitude decay of solitary waves*.

They are the authors' data, and are here so that results can be compared with theirs.

fig1_eta_t10              η(x) at t = 10, for ε = 0.1
fig2_J_t2                 J(θ) at t̃ = 2, with its tail
fig3_J_t0.5, fig3_J_t2    J(θ) near the core
fig3_core_analytic        the stationary core Ĵ(θ), drawn with c = 0.04517
fig4_phi_t5               labelled φ(x), but in fact h(z) = Tφ(Tz), with T = 15^(1/3)
fig5_amplitude_numerical  the maximum of η against τ, for ε = 0.1
fig5_amplitude_m1, _m2    the two asymptotic curves beside it
"""

from importlib.resources import files

import numpy as np

from parkdv.runtime.arrays import FloatArray

__all__ = ["points"]


def points(name: str) -> tuple[FloatArray, FloatArray]:
    """The abscissae and ordinates of one curve. `name` may end in .csv."""
    text = (files(__name__) / f"{name.removesuffix('.csv')}.csv").read_text(encoding="utf-8")
    x, y = np.loadtxt(text.splitlines(), delimiter=",", skiprows=1, unpack=True)
    return x, y
