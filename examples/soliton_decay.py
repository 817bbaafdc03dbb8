"""
A soliton decays
================

Weak viscosity drains a soliton of η_t + 6ηη_x + η_xxx = εη_xx. The wave loses energy but the field
keeps its mass, so the wave leaves a low shelf behind it, and the shelf ends in an oscillating tail.
This is the problem of Hammerton & Grundy's *Amplitude decay of solitary waves*.

The check is their law for the height, whose error is of order ε².
"""

import matplotlib.pyplot as plt
import numpy as np

import parkdv

eps = 0.1
run = parkdv.simulate("bkdv", eps=eps, ts_max_time=20, output_interval=5)

t, height = run.history["time"], run.history["amplitude"]
error = np.abs(height - parkdv.theory.amplitude_composite(t, eps)).max()
print(f"The height falls from {height[0]:.3f} to {height[-1]:.3f}, within {error:.1e} of the law.")
assert error < eps**2 / 2 and not run.warnings

figure, (whole, magnified) = plt.subplots(2, figsize=(7, 4.4), sharex=True, layout="constrained")
x = np.linspace(-70, 55, 2500)
for time, colour in zip(run.times, plt.cm.Blues(np.linspace(0.4, 1, 5)), strict=True):
    eta = run.at(time)(x, outside=0)
    whole.plot(x, eta, color=colour)
    whole.text(x[eta.argmax()], eta.max() + 0.07, f"{time:g}" if time else "$t$ = 0", ha="center")
whole.set(ylabel="η", ylim=(-0.1, 2.35))
whole.set_title("(a) A soliton slows down and decays", loc="left")
magnified.fill_between(x, eta, color=colour, alpha=0.15)
magnified.plot(x, eta, color=colour)
for text, place in (
    ("oscillating tail", (-30, 0.016)),
    ("shelf", (19, 0.017)),
    ("wave →", (34.5, 0.065)),
):
    magnified.text(*place, text, ha="center")
magnified.set(xlabel="$x$", ylabel="η", xlim=(x[0], x[-1]), ylim=(-0.02, 0.08))
magnified.set_title("(b) What it has left behind at $t$ = 20, magnified", loc="left")
figure.savefig("soliton_decay.png", dpi=130)
