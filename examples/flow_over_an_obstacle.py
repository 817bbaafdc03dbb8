"""
Critical flow over an obstacle
==============================

When a stream passes an obstacle G(x) at the speed of long waves, no steady flow exists. From rest,
η_t + 6ηη_x + η_xxx = −G′(x) sends solitons upstream, here to the right, and leaves a flat
depression downstream.

The checks are from hydraulic theory. Over a wide obstacle the flow is steady, with 3η² + G constant
and η = 0 at the top. So the depression has the depth √(G(0)/3). The solitons are twice as high.
"""

import matplotlib.pyplot as plt
import numpy as np

import parkdv

top, width, end = 0.75, 5, 60
run = parkdv.simulate(
    "bkdv",
    initial=0,
    forcing=f"{2 * top / width} tanh(x/{width}) sech(x/{width})^2",
    eps=0,
    ts_max_time=end,
    output_interval=0.5,
    ts_rtol=1e-6,
)

level, last = np.sqrt(top / 3), run.at(end)
depression, tallest = last(-4 * width), last.values.max()
print(f"The depression is at {depression:.3f}, and the solitons reach {tallest:.3f}.")
assert abs(depression / level + 1) < 0.02 and abs(tallest / level - 2) < 0.2 and not run.warnings

figure, (profile, picture) = plt.subplots(2, figsize=(7, 5), sharex=True, layout="constrained")
x = np.linspace(-200, 130, 2000)
profile.fill_between(x, -1, top / np.cosh(x / width) ** 2 / 2 - 1, color="0.8", label="obstacle")
profile.plot(x, last(x, outside=0), linewidth=1, label="computed")
profile.hlines([-level, 2 * level], [-90, 0], [0, 130], "k", "--", linewidth=1, label="theory")
profile.set(ylabel="η", ylim=(-1, 1.2))
profile.legend(frameon=False, loc="upper left", ncols=3, columnspacing=0.8, handlelength=1.3)
profile.set_title(f"(a) The surface at $t$ = {end}", loc="left")
eta = [run.at(time)(x, outside=0) for time in run.times]
figure.colorbar(picture.pcolormesh(x, run.times, eta, cmap="RdBu_r", vmin=-1, vmax=1), label="η")
picture.set(xlabel="$x$", ylabel="$t$")
picture.set_title("(b) Its history", loc="left")
figure.savefig("flow_over_an_obstacle.png", dpi=130)
