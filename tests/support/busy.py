"""Seeded fields that fill their box: a gas of solitons, and random waves."""

import numpy as np

SIZE, SPACING = 2**13, 0.125
LENGTH = SIZE * SPACING
X = SPACING * np.arange(SIZE)


def soliton_gas(seed=0):
    random, count = np.random.default_rng(seed), int(LENGTH / 22)
    places = (np.arange(count) + random.uniform(0.3, 0.7, count)) * LENGTH / count
    gamma = random.uniform(0.5, 1.1, count)[:, None]
    distance = (X - places[:, None] + LENGTH / 2) % LENGTH - LENGTH / 2
    return (2 * gamma**2 / np.cosh(np.clip(gamma * distance, -300, 300)) ** 2).sum(axis=0)


def random_waves(seed=0):
    kappa = 2 * np.pi * np.fft.rfftfreq(SIZE, SPACING)
    phases = np.random.default_rng(seed).uniform(0, 2 * np.pi, len(kappa))
    eta = np.fft.irfft(np.exp(-(((kappa - 1) / 0.5) ** 2) + 1j * phases) * (kappa > 0))
    return 0.3 * eta / eta.std()


def options(field, **more):
    """For `field` on its own grid. The rows are far apart, so that rounds are long."""
    grid = {"dm_size": SIZE, "dm_bounds": (0, LENGTH), "initial_type": "periodic"}
    return grid | {"initial": (X, field()), "eps": 0.01, "history_interval": 0.1} | more
