"""
A very long tail
================

With a viscosity of only 0.001, a soliton travels thousands of widths while it decays, and its tail
grows as long. parkdv lets the box grow, and takes short steps only near the wave, so the run takes
seconds.

The check is the asymptotic form of the shelf and the tail, which are thousands of times lower than
the wave.
"""

import matplotlib.pyplot as plt
import numpy as np

import parkdv

eps, end = 0.001, 1000
run = parkdv.simulate("bkdv", eps=eps, ts_max_time=end)
field = run.at(end)

shelf, tail = np.linspace(-200, 2650, 1400), np.linspace(-1200, -400, 1400)
figure, panels = plt.subplots(2, figsize=(7, 4.6), layout="constrained")
for axes, x, title in zip(panels, (shelf, tail), ("(a) The shelf", "(b) The tail"), strict=True):
    theory = parkdv.theory.composite_eta(x, end, eps)
    axes.plot(x, 1e4 * field(x), linewidth=2.5, color="C9", label="computed")
    axes.plot(x, 1e4 * theory, "k--", linewidth=0.8, label="theory")
    axes.set(xlabel="$x$", ylabel="$10^4$η", xlim=(x[0], x[-1]))
    axes.set_title(title, loc="left")
    # The shelf carries the front of the tail along with it, which the theory leaves out.
    error = np.abs(field(x) - theory)[(x > 100) | (x < -400)].max()
    print(f"{title[4:]} is within {error:.0e} of the theory.")
    assert error < 3e-7 and not run.warnings
panels[0].legend(frameon=False)
figure.savefig("long_tail.png", dpi=130)
