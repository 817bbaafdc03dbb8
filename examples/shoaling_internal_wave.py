"""
An internal wave shoals, in SI units
====================================

A wave of depression, 15 m deep, runs along the interface below a 50 m layer of warm water, while
the layer under it thins from 450 m to 200 m. The coefficients change with distance, so the equation
is marched in distance. parkdv's t is then the distance, and its x is the time after the arrival of
a long linear wave.

The check is the law for a slowly varying soliton, which keeps its flux of energy.
"""

import matplotlib.pyplot as plt
import numpy as np

import parkdv

reduced_gravity, upper, first_height = 0.02, 50.0, -15.0
distance = np.linspace(0, 150e3, 301)
lower = 325 + 125 * np.cos(np.pi * distance / distance[-1])

speed = np.sqrt(reduced_gravity * upper * lower / (upper + lower))
nonlinearity = 1.5 * speed * (upper - lower) / (upper * lower)
dispersion = speed * upper * lower / 6
a1, a2 = -nonlinearity / speed**2, -dispersion / speed**4
run = parkdv.simulate(
    "bkdv",
    amplitude=first_height,
    nonlinearity=(distance, a1),
    dispersion=(distance, a2),
    # Green's law: the height of a long linear wave goes as 1/√speed.
    damping=(distance, np.gradient(np.log(speed), distance) / 2),
    eps=1,
    ts_max_time=distance[-1],
)

law = first_height * (speed[0] / speed) ** (2 / 3) * (a1 / a2 * a2[0] / a1[0]) ** (1 / 3)
travelled, height = run.history["time"], run.history["amplitude"]
error = np.abs(height / np.interp(travelled, distance, law) - 1).max()
print(f"The wave grows to {height[-1]:.2f} m, and keeps within {error:.1%} of the law.")
assert error < 0.01 and not run.warnings

figure, (top, bottom) = plt.subplots(2, figsize=(7, 5), layout="constrained")
top.plot(travelled / 1e3, height, label="computed")
top.plot(distance / 1e3, law, "k--", label="slowly varying soliton")
top.set(xlabel="distance (km)", ylabel="depth of the trough (m)")
top.legend(frameon=False)
top.set_title("(a) The trough deepens", loc="left")
minutes = np.linspace(-30, 30, 600)
for row in 0, -1:
    record = run.at(travelled[row])(run.history["position"][row] + 60 * minutes, outside=0)
    bottom.plot(minutes, record, label=f"at {travelled[row] / 1e3:g} km")
bottom.set(xlabel="time after the trough (min)", ylabel="displacement (m)")
bottom.legend(frameon=False)
bottom.set_title("(b) What a mooring records", loc="left")
figure.savefig("shoaling_internal_wave.png", dpi=130)
