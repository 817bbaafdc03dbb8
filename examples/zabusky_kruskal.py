"""
Zabusky and Kruskal's cosine
============================

Zabusky & Kruskal (1965) solved η_t + ηη_x + 0.022²η_xxx = 0 from cos πx, and named the soliton. The
wave steepens until its breaking time 1/π, splits into solitons, and much later nearly returns to
its first shape.

The checks are their eight solitons at 3.6 breaking times, and their recurrence near 30.4.
"""

import matplotlib.pyplot as plt
import numpy as np

import parkdv

breaking = 1 / np.pi
run = parkdv.simulate(
    "bkdv",
    initial="cos(pi x)",
    dm_bounds=(0, 2),
    nonlinearity=1,
    dispersion=0.022**2,
    eps=0,
    ts_max_time=34 * breaking,
    output_interval=0.1 * breaking,
    ts_rtol=1e-6,
)
x, times = np.linspace(0, 2, 400, endpoint=False), run.times / breaking
eta = np.array([run.at(time)(x) for time in run.times])

split = eta[np.abs(times - 3.6).argmin()]
crests = np.count_nonzero((split > np.roll(split, 1)) & (split > np.roll(split, -1)))
longest_wave = np.abs(np.fft.rfft(eta)[:, 1])
recurrence = times[np.argmax(longest_wave * (times > 20))]
print(f"There are {crests} solitons, and the cosine returns after {recurrence:.1f} breaking times.")
assert crests == 8 and abs(recurrence - 30.4) < 0.5 and not run.warnings

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
for row in 0, 10, 36:
    left.plot(x, eta[row], label=f"π$t$ = {times[row]:.2g}")
left.set(xlabel="$x$", ylabel="η", xlim=(0, 2), ylim=(-1.1, 3.1))
left.legend(ncols=3, frameon=False, loc="upper center")
left.set_title("(a) The cosine splits", loc="left")
figure.colorbar(right.pcolormesh(x, times, eta), label="η")
right.set(xlabel="$x$", ylabel="π$t$")
right.set_title("(b) The solitons cross, and meet again", loc="left")
figure.savefig("zabusky_kruskal.png", dpi=130)
