"""
A hump splits into solitons
===========================

Direct scattering tells from the initial data alone which solitons will emerge, how tall they will
be, and where. Here it is applied to η = 10 sech²x under η_t + 6ηη_x + η_xxx = 0.

The checks are the exact heights 2(s − n)², where s(s + 1) = 10, and the crests of a real run.
"""

import matplotlib.pyplot as plt
import numpy as np

import parkdv

end = 1.5
run = parkdv.simulate("bkdv", initial="10 sech(x)^2", eps=0, ts_max_time=end)
first, last = run.at(0), run.at(end)

solitons = parkdv.theory.Scattering(first.x, first.values)
places = solitons.outgoing + solitons.speed * end
s = (np.sqrt(41) - 1) / 2
print(f"The heights are {solitons.height}, and the run has {last(places)} there.")
assert np.allclose(solitons.height, 2 * (s - np.arange(3)) ** 2, rtol=1e-8)
# The slowest soliton has not yet left the radiation behind.
assert np.allclose(last(places), solitons.height, rtol=[1e-5, 1e-5, 0.02]) and not run.warnings

figure, axes = plt.subplots(figsize=(7, 3.4), layout="constrained")
x = np.linspace(-15, 50, 3000)
axes.plot(x, first(x, outside=0), color="0.6", label="$t$ = 0")
axes.plot(x, last(x, outside=0), label=f"$t$ = {end}")
axes.plot(places, solitons.height, "k+", markersize=10, label="crests predicted from $t$ = 0")
axes.set(xlabel="$x$", ylabel="η", xlim=(x[0], x[-1]))
figure.legend(ncols=3, frameon=False, loc="outside upper center")
figure.savefig("fission.png", dpi=130)
