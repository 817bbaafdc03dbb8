"""
An ion-acoustic shock
=====================

A weak shock in a plasma with viscous ions obeys φ_t + φφ_x + ½φ_xxx = νφ_xx, in the frame of the
sound wave. Strong viscosity makes the shock monotonic. With weak viscosity, dispersion gives it a
train of oscillations.

The checks are that both fronts move at half the jump, and that the first settles to the exact
travelling wave, which exists when the jump is 24ν²/25.
"""

import matplotlib.pyplot as plt
import numpy as np

import parkdv

jump, end = 0.96, 200
x = np.linspace(-60, 30, 1500)
profiles = {}
for viscosity in 1.0, 0.1:
    run = parkdv.simulate(
        "bkdv",
        initial=lambda x: jump * (1 - np.tanh(x / 3)) / 2,
        nonlinearity=1,
        dispersion=0.5,
        eps=viscosity,
        ts_max_time=end,
    )
    profiles[viscosity] = run.at(end)(x + jump / 2 * end)
    # A front that moves at half the jump adds this much mass behind it.
    assert np.isclose(run.history["mass"][-1], jump**2 / 2 * end, rtol=1e-7) and not run.warnings

theta = x / 5 + 0.5  # this shift gives the exact wave the mass of a sharp step at x = 0
exact = jump / 4 * (np.cosh(theta) ** -2 + 2 * (1 - np.tanh(theta)))
error = np.abs(profiles[1.0] - exact).max()
print(f"The monotonic shock is within {error:.0e} of the exact wave.")
assert error < 1e-4

figure, axes = plt.subplots(figsize=(7, 3.4), layout="constrained")
for viscosity, profile in profiles.items():
    axes.plot(x, profile, label=f"ν = {viscosity:g}")
axes.plot(x, exact, "k--", linewidth=1, label="exact, for ν = 1")
axes.set(xlabel="distance ahead of the front (Debye lengths)", ylabel="potential φ", xlim=(-60, 30))
figure.legend(ncols=3, frameon=False, loc="outside upper center")
figure.savefig("plasma_shock.png", dpi=130)
