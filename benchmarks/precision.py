"""Work against precision, for parkdv and its peers, each on its own best settings for 1e-6."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import peers
from harness import OUTPUT, say, seconds, verdict
from matplotlib.figure import Figure
from mpi4py import MPI
from peers import Case, Outcome
from scipy.fft import next_fast_len

import parkdv
from parkdv import Simulation
from parkdv.runtime.arrays import FloatArray

TARGET = 1e-6
Truth = Callable[[FloatArray], FloatArray]


class Point(NamedTuple):
    error: float
    evaluations: float
    seconds: float


def ours(eps: float, end: float, tolerance: float | None, **options: object) -> Outcome:
    """With the history that a run keeps by default, and the regridding."""
    options |= {"ts_rtol": tolerance, "history_interval": end / 200}
    with Simulation("bkdv", MPI.COMM_SELF, eps=eps, ts_max_time=end, **options) as run:
        elapsed, field = seconds(run.advance), run.field()
        return Outcome(field.x, field.values, run.state.clock.evaluations, elapsed)


def reference(eps: float, end: float) -> tuple[Truth, tuple[float, float]]:
    """A far tighter run, and the stretch on which it exceeds half the target."""
    settings = {"eps": eps, "ts_max_time": end, "ts_rtol": 1e-9, "dm_tol": 1e-8, "quiet": True}
    settings |= {"ts_type": "etdrk5"}  # this has neither a slope nor a window
    field = parkdv.solve("bkdv", o=OUTPUT / "reference", overwrite=True, **settings).at(end)
    low, high = field.x[np.abs(field.values) > TARGET / 2][[0, -1]]
    return lambda x: field(x, outside=0), (low, high)


def point(outcome: Outcome, truth: Truth) -> Point:
    error = float(np.abs(outcome.values - truth(outcome.x)).max())
    return Point(error if error < 10 else 10.0, outcome.evaluations, outcome.seconds)


def smallest_case(eps: float, end: float, truth: Truth, bounds: tuple[float, float]) -> Case:
    """The coarsest fixed grid with a fast size that leaves some of the target to the steps."""
    size = (bounds[1] - bounds[0]) / 0.36
    while True:
        size = 32 * next_fast_len(math.ceil(1.04 * size / 32), real=True)
        outcome = ours(eps, end, 1e-8, dm_size=size, dm_bounds=bounds)
        if point(outcome, truth).error < 0.7 * TARGET:
            return Case(eps, end, bounds, size)


def sweep(
    run: Callable[[float], Outcome],
    setting: float,
    order: float,
    truth: Truth,
    goal: float = TARGET,
) -> list[Point]:
    """Runs on both sides of the goal. The error should go like setting^order."""
    points: list[Point] = []
    for _ in range(7):
        if len(points) > 1 and min(points).error <= goal <= max(points).error:
            break
        try:
            with np.errstate(all="ignore"):
                points.append(point(run(setting), truth))
        except peers.TooSlow:
            setting *= 50 ** (1 / order)
            continue
        error = points[-1].error
        setting *= max((2 if error <= goal else 0.75) * goal / error, 1 / 40) ** (1 / order)
    return sorted(points, reverse=True)


def cost(points: list[Point], goal: float = TARGET) -> Point:
    """The work for an error of exactly the goal, between the runs on either side of it."""
    if not points or min(points).error > goal:
        return Point(goal, math.inf, math.inf)
    errors, *work = np.log(sorted(points)).T
    return Point(goal, *(math.exp(np.interp(math.log(goal), errors, column)) for column in work))


def rkstiff_sweep(case: Case, method: str, truth: Truth, goal: float = TARGET) -> list[Point]:
    setting, order = (1e-6, 1.1) if method in peers.ADAPTIVE else (0.008, 5 if "5" in method else 4)
    return sweep(partial(peers.rkstiff, case, method), setting, order, truth, goal)


def best_of_rkstiff(eps: float) -> list[str]:
    """From a trial to t = 10: the best fixed method, and the best two adaptive ones."""
    truth, bounds = reference(eps, 10)
    case = smallest_case(eps, 10, truth, bounds)
    methods = peers.FIXED + peers.ADAPTIVE
    times = {method: cost(rkstiff_sweep(case, method, truth)).seconds for method in methods}
    say("  rkstiff to t = 10, seconds: " + ", ".join(f"{m} {t:.2f}" for m, t in times.items()))
    # An adaptive method gains as the wave decays, so it may win later though it loses here.
    return [
        min(peers.FIXED, key=times.__getitem__),
        *sorted(peers.ADAPTIVE, key=times.__getitem__)[:2],
    ]


def compare(eps: float, end: float) -> tuple[dict[str, list[Point]], Point]:
    """The curves, and the point that parkdv's defaults give."""
    say(f"ε = {eps} to t = {end}")
    truth, bounds = reference(eps, end)
    case = smallest_case(eps, end, truth, bounds)
    say(f"  The peers' grid: {case.size} points on [{bounds[0]:.0f}, {bounds[1]:.0f}]")
    curves = {
        name: sweep(partial(ours, eps, end, dm_tol=TARGET, **more), start, 1, truth)
        for name, start, more in (
            ("parkdv", 6e-4 * eps**2.3, {}),
            ("parkdv, no window", 6e-4 * eps**2.3, {"ts_window": "off"}),
            ("parkdv, etdrk5", 2e-4 * eps**1.3, {"ts_type": "etdrk5"}),
        )
    }
    curves["paper's scheme"] = sweep(partial(peers.papers_scheme, case), 0.005, 4.5, truth)
    for method in best_of_rkstiff(eps):
        curves[f"rkstiff {method}"] = rkstiff_sweep(case, method, truth)
    if end == 20:
        grid = Case(eps, end, (-400 * np.pi, 400 * np.pi), 2**15)
        curves["paper's scheme and grid"] = sweep(
            partial(peers.papers_scheme, grid), 0.005, 4.5, truth
        )
        curves["Dedalus RK443"] = sweep(partial(peers.dedalus, case, "RK443"), 0.002, 3, truth)
    for name, points in curves.items():
        _, evaluations, time = cost(points)
        say(f"  {name:<26}{evaluations:10.0f} evaluations{time:9.2f} s")
    default = point(ours(eps, end, None), truth)
    say("  parkdv's defaults: error {:.1e}, {} evaluations, {:.2f} s".format(*default))
    return curves, default


def draw(results: dict[str, dict[str, list[Point]]]) -> None:
    figure = Figure(figsize=(8, 6.4), layout="constrained")
    colours: dict[str, str] = {}
    letters = iter("abcd")
    for row, (title, curves) in zip(
        figure.subplots(2, 2, sharey=True), results.items(), strict=True
    ):
        for axes, column, label in zip(
            row, (1, 2), ("nonlinear evaluations", "seconds"), strict=True
        ):
            for name, points in curves.items():
                new = name not in colours
                colour = colours.setdefault(name, f"C{len(colours)}")
                table = np.array(points).T
                axes.loglog(
                    table[column], table[0], "o-", c=colour, ms=4, label=name if new else None
                )
            axes.axhline(TARGET, color="0.6", linewidth=0.8, zorder=0)
            axes.set_xlabel(label)
            axes.set_title(f"({next(letters)}) {title}", loc="left")
        row[0].set_ylabel("largest error")
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(OUTPUT / "work-precision.png", dpi=110)


def main() -> None:
    short, _ = compare(0.1, 20)
    ratio = cost(short["paper's scheme and grid"]).seconds / cost(short["parkdv"]).seconds
    verdict("Speed over the paper's scheme on its grid", ratio, 30)
    long, default = compare(0.01, 200)
    work = {name: cost(points) for name, points in long.items()}
    verdict("Error with defaults", default.error, most=1e-5)
    share = work["parkdv"].evaluations / work["paper's scheme"].evaluations
    verdict("Share of the evaluations of the paper's scheme", share, most=0.2)
    fastest = min(work[name].seconds for name in work if name.startswith("rkstiff"))
    verdict("Speed over rkstiff's best", fastest / work["parkdv"].seconds, 60)
    draw({"ε = 0.1 to t = 20": short, "ε = 0.01 to t = 200": long})


if __name__ == "__main__":
    main()
