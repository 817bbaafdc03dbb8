"""Seeded random problems of many kinds, as parkdv's options and as plain functions.

Each is drawn in units in which a₁ = 6, a₂ = 1 and the data's main wavenumber is near 1. It is then
given random units, and random signs of a₁ and a₂. Every other 16 seeds get a wider equation,
unless the environment has PAPER_ONLY=1.
"""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from support import random_terms


class Shape(NamedTuple):
    """Data in the scaled units, of about unit height."""

    values: Callable
    period: float | None = None
    reach: float = 0.0
    """How far from x = 0 localized data extends."""
    highest: float = 1.0
    """The largest wavenumber that it holds much of."""
    background: float = 0.0


@dataclass
class Problem:
    kind: str
    a1: float
    a2: float
    initial: Callable
    symbol: Callable
    damping: Callable | None
    periodic: bool
    box: tuple[float, float]
    highest_wavenumber: float
    end: float
    options: dict = field(repr=False)
    table: np.ndarray | None = field(default=None, repr=False)
    terms: random_terms.Terms | None = field(default=None, repr=False)


def spread(chance, low, high):
    return float(np.exp(chance.uniform(np.log(low), np.log(high))))


def sech2(x):
    return np.cosh(np.minimum(np.abs(x), 300)) ** -2.0


def train(chance):
    phase, second = chance.uniform(0, 2 * np.pi), chance.choice([0, chance.uniform(0, 0.6)])
    periods = int(spread(chance, 1, 51))
    return Shape(lambda x: np.cos(x + phase) + second * np.cos(2 * x), 2 * np.pi * periods, 0, 2)


def packet(chance):
    width, phase = spread(chance, 3, 50), chance.uniform(0, 2 * np.pi)
    return Shape(lambda x: np.exp(-((x / width) ** 2)) * np.cos(x + phase), None, 5.5 * width, 2)


def humps(chance):
    count, form = chance.integers(1, 4), chance.choice([sech2, lambda x: np.exp(-x * x)])
    heights = chance.choice([-1, 1], count) * chance.uniform(0.3, 1, count)
    parts = list(
        zip(heights, chance.uniform(-8, 8, count), chance.uniform(1.5, 3, count), strict=True)
    )
    return Shape(lambda x: sum(h * form((x - at) / width) for h, at, width in parts), None, 45, 2)


def background(chance):
    level, sign = chance.choice([-1, 1]) * spread(chance, 0.1, 100), chance.choice([-1, 1, 1])
    period = chance.uniform(60, 120)
    return Shape(lambda x: sign * sech2((x - period / 2) / 1.5), period, 0, 2, level)


def modes(chance):
    count, fundamental = chance.integers(2, 6), 1 / chance.integers(3, 12)
    kappa = fundamental * chance.choice(np.arange(1, int(2.5 / fundamental)), count, replace=False)
    heights, phases = chance.uniform(0.2, 1, count) / count**0.5, chance.uniform(0, 7, count)
    parts = list(zip(heights, kappa, phases, strict=True))
    return Shape(
        lambda x: sum(h * np.cos(k * x + p) for h, k, p in parts), 2 * np.pi / fundamental, 0, 2.5
    )


def two_scales(chance):
    ratio, share = chance.integers(5, 25), spread(chance, 1e-3, 1)
    if chance.random() < 0.5:
        return Shape(lambda x: np.cos(x / ratio) + share * np.sin(x), 2 * np.pi * ratio)
    at = chance.uniform(-ratio, ratio)

    def values(x):
        return np.exp(-((x / ratio) ** 2)) + share * np.exp(-(((x - at) / 6) ** 2)) * np.sin(x)

    return Shape(values, None, 5.5 * ratio + 30, 2)


def unstable(chance):
    """Long waves, whose harmonics the symbol k² − k⁴ amplifies faster than themselves."""
    ratio = chance.integers(2, 7)
    hump = Shape(lambda x: np.exp(-((x / ratio) ** 2)), None, 30 + 5 * ratio)
    return [Shape(lambda x: np.cos(x / ratio), 2 * np.pi * ratio), modes(chance), hump][
        chance.integers(3)
    ]


def table(chance):
    return chance.choice([train, packet, humps, modes, background])(chance)


KINDS = (train, packet, humps, background, modes, two_scales, unstable, table)

# Each as parkdv names it, as a function, and with its degree in k.
SYMBOLS = {
    "burgers": (lambda k: -(k**2), 2),
    "linear": (lambda k: -1 + 0 * k, 0),
    "hyperviscous": (lambda k: -(k**4), 4),
    "landau": (lambda k: -k, 1),
}


def draw(seed):
    chance, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    shape, height = kind(chance), spread(chance, 3e-4, 3)
    # A few times the wave's breaking time, or many periods of the linear waves.
    end = spread(chance, 0.15, 1) * min(1 / height, 30 if shape.period else 6)
    if kind is unstable:
        rate, height = spread(chance, 0.3, 1), spread(chance, 1e-4, 0.1)
        end = chance.uniform(0.3, 1) * 4 / rate * (np.log(1 / height) if shape.period else 2)
        end *= 1.6 if shape.period and height < 0.01 else 1

    a1, a2 = (chance.choice([-1, 1]) * spread(chance, 1e-2, 1e2) for _ in range(2))
    length = np.sign(a2) * spread(chance, 0.03, 30)
    time, unit = abs(length**3 / a2), 6 * a2 / (a1 * length**2)

    def initial(x):
        scaled = x / length % shape.period if shape.period else x / length
        return unit * height * (shape.background + shape.values(scaled))

    options = {"nonlinearity": a1, "dispersion": a2, "eps": 0, "ts_max_time": end * time}
    symbol, damping, toss = (lambda k: 0 * k), None, chance.random()
    if kind is unstable:
        eps, square = rate / time, float(length**2)
        options |= {"eps": eps, "perturbation": f"{square!r} k^2 - {square**2!r} k^4"}

        def symbol(k):
            return eps * (square * k**2 - square**2 * k**4)

    elif toss < 0.45:
        # On the line, Landau damping leaves an algebraic tail, which no box holds.
        name = str(chance.choice(list(SYMBOLS)[: 4 if shape.period else 3]))
        function, degree = SYMBOLS[name]
        eps = spread(chance, 0.01, 1) / max(end, 3) / time * abs(length) ** degree
        options |= {"eps": eps, "perturbation": name}

        def symbol(k):
            return eps * function(k)

    elif toss < 0.55:
        eps, pace = spread(chance, 0.03, 1) / (end * time), float(5 / (end * time))
        options |= {"eps": eps, "damping": f"1 + sin({pace!r} t)"}

        def damping(t):
            return eps * (1 + np.sin(pace * t))

    # The reference's first guess at a grid, which it improves by itself.
    highest = 4 * shape.highest + 10 * height**0.5
    if shape.period:
        box = options["dm_bounds"] = tuple(sorted((0.0, shape.period * length)))
    else:
        behind, ahead = 1.3 * shape.reach + 40 * end, 1.3 * shape.reach + 10 * height * end
        box = tuple(sorted((-behind * length, ahead * length)))
    problem = Problem(
        kind.__name__, a1, a2, initial, symbol, damping, bool(shape.period), box,
        highest / abs(length), end * time, options | {"initial": initial},
    )  # fmt: skip
    if kind is table:
        ends = box if shape.period else np.array([-1, 1]) * shape.reach * abs(length)
        count = int(np.ptp(ends) / abs(length) * chance.uniform(5, 12))
        x = np.linspace(*ends, count + 1)[: None if chance.random() < 0.5 else -1]
        problem.table = np.column_stack([x, initial(x)])
        if not shape.background:  # between flat ends, only the box says if the last row repeats
            problem.options.pop("dm_bounds", None)
    if seed // 16 % 2 and not os.environ.get("PAPER_ONLY"):
        random_terms.join(chance, problem, (length, time, unit, height, end))
    return problem
