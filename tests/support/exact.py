"""Exact solutions of the wider equation, each with the options that pose it.

As a script, on any ranks, it solves them all and prints the errors as JSON.
"""

import json
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from mpi4py import MPI

import parkdv


class Exact(NamedTuple):
    solution: Callable
    """Of x and t."""
    end: float
    options: dict

    def error(self, run):
        field = run.at(self.end)
        return np.abs(field.values - self.solution(field.x, self.end)).max()

    def posed(self, **more):
        start = {"initial": lambda x: self.solution(x, 0.0), "ts_max_time": self.end}
        return start | {"eps": 0, "ts_rtol": 1e-10} | self.options | more


def sech2(x):
    return np.cosh(np.minimum(np.abs(x), 300)) ** -2.0


def gardner(a0, a1, a3, a2, k, branch=1):
    b = branch * np.sqrt(1 + 6 * a2 * a3 * k**2 / a1**2)

    def solution(x, t):
        phase = np.clip(k * (x - (a0 + a2 * k**2) * t), -300, 300)
        return 6 * a2 * k**2 / a1 / (1 + b * np.cosh(phase))

    height = float(solution(0.0, 0.0))
    options = {"speed": a0, "nonlinearity": a1, "cubic": a3, "dispersion": a2}
    return Exact(solution, 1.0, options | {"initial": "soliton", "amplitude": height})


def breather(a0=0.3, a3=6.0, a2=1.0, p=0.8, q=0.5):
    def solution(x, t):
        phase = p * (x - a0 * t + a2 * (p * p - 3 * q * q) * t)
        envelope = np.clip(q * (x - a0 * t + a2 * (3 * p * p - q * q) * t), -300, 300)
        ratio = q / p * np.sin(phase) / np.cosh(envelope)
        slope = q * np.cos(phase) / np.cosh(envelope) - q * ratio * np.tanh(envelope)
        return 2 * np.sqrt(6 * a2 / a3) * slope / (1 + ratio**2)

    return Exact(solution, 1.0, {"speed": a0, "nonlinearity": 0, "cubic": a3, "dispersion": a2})


def fifth_order(a0=-0.7, a1=6.0, a2=1.0, eps=0.1):
    def solution(x, t):
        phase = np.sqrt(a2 / (52 * eps)) * (x - (a0 + 36 * a2**2 / (169 * eps)) * t)
        return 105 * a2**2 / (169 * a1 * eps) * sech2(phase) ** 2

    return Exact(solution, 1.0, {"speed": a0, "eps": eps, "perturbation": "fifth-order"})


def shock(a0=0.4, a1=6.0, a2=1.0, eps=4.0, right=-0.2):
    def solution(x, t):
        phase = eps * (x - (a0 + a1 * right + 6 * eps**2 / (25 * a2)) * t) / (10 * a2)
        return right + 3 * eps**2 / (25 * a1 * a2) * (sech2(phase) + 2 * (1 - np.tanh(phase)))

    return Exact(solution, 1.0, {"speed": a0, "nonlinearity": a1, "dispersion": a2, "eps": eps})


def steady_forced(a0=-1.5, a1=6.0, a2=1.0, height=0.2, k=0.8):
    first, second = height * (a0 + 4 * a2 * k**2), height * (a1 * height / 2 - 6 * a2 * k**2)
    forcing = f"-2*{k} tanh({k}x) sech({k}x)^2 ({first} + 2*({second}) sech({k}x)^2)"
    return Exact(lambda x, t: height * sech2(k * x), 1.0, {"speed": a0, "forcing": forcing})


def shaken(strength=0.5, omega=3.0):
    def solution(x, t):
        moved = 4 * t + 6 * strength * (1 - np.cos(omega * t)) / omega**2
        return 2 * sech2(x - moved) + strength / omega * np.sin(omega * t)

    return Exact(solution, 0.8, {"initial": "soliton", "forcing": f"{strength} cos({omega}t)"})


def spreading():
    options = {"initial": "soliton", "nonlinearity": "6sqrt(t+1)", "source": "-eta/(2(t+1))"}
    return Exact(lambda x, t: 2 * sech2(x - 4 * t) / np.sqrt(t + 1), 1.0, options | {"eps": 1})


def stretched_time():
    """If every coefficient has one factor g(t), the soliton runs on the clock ∫g dt."""
    g = "(1 + 0.5sin(3t))"
    options = {"initial": "soliton", "speed": f"2{g}", "nonlinearity": f"6{g}", "dispersion": g}
    return Exact(lambda x, t: 2 * sech2(x - 6 * (t + (1 - np.cos(3 * t)) / 6)), 1.0, options)


def taylor_shock(eps=0.3):
    options = {"nonlinearity": 1, "dispersion": 0, "eps": eps}
    return Exact(lambda x, t: 0.5 - np.tanh((x - 0.5 * t) / (2 * eps)), 2.0, options)


def kink():
    """Of the defocusing modified KdV equation."""
    return Exact(lambda x, t: np.tanh(x + 2 * t), 1.0, {"nonlinearity": 0, "cubic": -6})


EXACT = {
    "Gardner": gardner(0.5, 6.0, 4.0, 1.0, 1.5),
    "Gardner, the other polarity": gardner(0.0, 2.0, 6.0, 1.0, 1.0, branch=-1),
    "table-top": gardner(-1.0, -6.0, 6.0, -1.0, 1 - 1e-6),
    "breather": breather(),
    "fifth order": fifth_order(),
    "shock": shock(),
    "steady forced": steady_forced(),
    "shaken": shaken(),
    "spreading": spreading(),
    "stretched time": stretched_time(),
    "Taylor's shock": taylor_shock(),
    "kink": kink(),
}


if __name__ == "__main__":
    quick = {"ts_rtol": 1e-7, "history_interval": 1}
    runs = {name: parkdv.simulate("bkdv", **case.posed(**quick)) for name, case in EXACT.items()}
    errors = {name: EXACT[name].error(run) for name, run in runs.items() if not run.warnings}
    if MPI.COMM_WORLD.rank == 0:
        print(json.dumps(errors))
