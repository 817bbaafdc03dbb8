"""
A soliton gas on several ranks
==============================

Forty solitons of random heights overtake each other under η_t + 6ηη_x + η_xxx = 0. Start this with
``mpirun -n 2 python soliton_gas.py``, or with any other number of ranks. They share the grid and
write one run directory, which rank 0 then reads.

The check is that the collisions leave every soliton with the height that it was given.
"""

import matplotlib.pyplot as plt
import numpy as np
from mpi4py import MPI

import parkdv
from parkdv.postprocess import solitons

# Every rank must describe the same problem, so they all draw from one seed.
chance = np.random.default_rng(1)
heights = chance.uniform(0.7, 2, 40)
run = parkdv.solve(
    "bkdv",
    amplitude=heights,
    position=20 * np.arange(40) + chance.uniform(-2, 2, 40),
    eps=0,
    ts_max_time=25,
    output_interval=0.5,
    history_interval=25,
    o="soliton_gas",
    overwrite=True,
    quiet=True,
)

if MPI.COMM_WORLD.rank == 0:
    found = solitons.analyse(run, time=25).values["height"][0]
    error = np.abs(found[:40] - np.sort(heights)[::-1]).max()
    print(f"After the collisions, every height is within {error:.0e} of what it was.")
    assert error < 1e-6 and not run.warnings

    figure, axes = plt.subplots(figsize=(8, 3.6), layout="constrained")
    x = np.linspace(100, 500, 2000)
    eta = [run.at(time)(x + 2.7 * time) for time in run.times]
    figure.colorbar(axes.pcolormesh(x, run.times, eta, cmap="Blues"), label="η")
    axes.set(xlabel="$x - 2.7t$, for half of the gas", ylabel="$t$")
    figure.savefig("soliton_gas.png", dpi=130)
