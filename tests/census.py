"""Compare parkdv, with default options, with an independent solver on seeded random problems.

python tests/census.py COUNT [FIRST_SEED [WAY]]

It fails if a run is off by more than 1e-5 of its height without a warning, or if over 2% are off
at all. With "window" or "blocks" for WAY it forces that, on the problems that allow it.
With CENSUS_CACHE set to a directory, the other solver's solutions are kept there.
"""

import contextlib
import io
import os
import pickle
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from support import reference
from support.background import state_of
from support.eigenvalues import by_differences
from support.random_problems import draw

import parkdv
from parkdv.postprocess import solitons

BOUND = 1e-5
_STRIDE = 7
_DEEP = 0.05
"""The κ above this share of max|U|^½ are compared. Others would need a far longer box."""
ROUND_OFF = 1e-11
"""Below this, an error is the sum of many steps' round-off."""
NO_SOLITON = "polarity"
"""A word of the one note that says nothing of the accuracy, and so excuses no error."""


@dataclass
class Verdict:
    """Errors are relative to the height, or to the like scale of their column."""

    seed: int
    kind: str
    errors: dict
    warnings: list
    estimate: float
    uncertainty: float
    forced_steps: int
    """Those that were long, or taken in blocks."""

    @property
    def worst(self):
        return max(self.errors.values())

    @property
    def ratio(self):
        """The estimate over the field's error, if the other solver can tell that error."""
        error = self.errors["field"]
        return self.estimate / error if error > max(ROUND_OFF, 3 * self.uncertainty) else None

    def __str__(self):
        name = max(self.errors, key=self.errors.get)
        ratio = "" if self.ratio is None else f", estimate/error {self.ratio:.2f}"
        return (
            f"seed {self.seed} ({self.kind}): field {self.errors['field']:.1e}, worst {name} "
            f"{self.worst:.1e}{ratio}, reference ±{self.uncertainty:.0e}"
            + f", {self.forced_steps} steps long or in blocks" * (self.forced_steps > 0)
            + "".join(f"\n    {warning}" for warning in self.warnings)
        )


def true_solution(problem, times, seed):
    cache = os.environ.get("CENSUS_CACHE")
    path = cache and Path(cache, f"{seed}-{len(times)}{'-wider' * bool(problem.terms)}.pickle")
    if path and path.exists():
        return pickle.loads(path.read_bytes())
    truth = reference.solve(problem, times)
    if path:
        path.write_bytes(pickle.dumps(truth))
    return truth


def errors_between_levels(problem, truth, index, row):
    """The mass and the energy are those beyond a sharp step at x = 0."""
    step, box, rest = problem.terms.step, truth.box, truth.values(index, 16)
    x, spacing = np.linspace(box.left, box.left + box.length, len(rest), False, retstep=True)
    eta, (left, right) = rest + step(x), step(np.array([-np.inf, np.inf]))
    # The grid resolves this step. It has the mass of a sharp one, but lacks some of its energy.
    width = 8 * spacing
    sharp = (left + right) / 2 + (right - left) / 2 * np.tanh(x / width)
    lacking, height = (right - left) ** 2 * width / 4, np.ptp(eta)
    size = np.abs(eta - sharp).sum() * spacing
    energy = (eta @ eta - sharp @ sharp) * spacing / 2 - lacking
    sign, place = np.sign(problem.a1 * problem.a2), row["position"]
    return {
        "mass": abs(row["mass"] - (eta - sharp).sum() * spacing) / size,
        "energy": abs(row["energy"] - energy) / (size * height),
        "amplitude": max((sign * (eta - row["amplitude"])).max(), 0) / height,
        # Where the tallest crest is a level, the position is that of the front.
        "position": abs(truth.at(index, place)[0] + step(place) - row["amplitude"])
        / height
        * (np.abs(row["amplitude"] - np.array([left, right])).min() > 1e-4 * abs(right - left)),
    }


def row_errors(problem, truth, index, row, either_sign):
    """Each column against the true field. Of crests that are equally tall, any will do."""
    if problem.terms and problem.terms.step:
        return errors_between_levels(problem, truth, index, row)
    box, values = truth.box, truth.values(index, 2)
    rest = values.mean() if problem.periodic else 0.0
    height, spacing = np.abs(values - rest).max(), box.length / len(values)
    steepest = np.abs(np.diff(values)).max() / spacing
    errors = {
        "mass": abs(row["mass"] - values.sum() * spacing) / (np.abs(values - rest).sum() * spacing),
        "energy": abs(row["energy"] / (values @ values * spacing / 2) - 1),
    }
    signs = (1, -1) if either_sign else (np.sign(problem.a1 * problem.a2),)
    top = max((sign * (values - rest)).max() for sign in signs)
    found = [truth.crests(index, sign, sign * rest + 0.08 * top) for sign in signs]
    places = np.concatenate([x for x, _ in found])
    sizes = np.concatenate([s * (eta - rest) for s, (_, eta) in zip(signs, found, strict=True)])
    lead = sizes.max()
    if not problem.periodic:
        # A crest within the bound of a tenth of the tallest may count as the leader, or not.
        order = np.argsort(-np.sign(problem.a2 or 1) * places)
        margins = (sizes[order] - 0.1 * sizes.max()) / (BOUND * height)
        leaders = sizes[order][: np.argmax(margins > 1) + 1][
            margins[: np.argmax(margins > 1) + 1] > -1
        ]
        lead = leaders[np.abs(leaders - abs(row["lead_amplitude"])).argmin()]
    for prefix, size in ("", sizes.max()), ("lead_", lead):
        amplitude, x = row[f"{prefix}amplitude"], row[f"{prefix}position"]
        sign = np.sign(amplitude - rest) if either_sign else signs[0]
        true = rest + sign * size
        errors[f"{prefix}amplitude"] = abs(amplitude - true) / height
        is_inside = problem.periodic or box.left < x < box.left + box.length
        off_the_crest = abs(truth.at(index, x)[0] - true) / height
        slope = abs(truth.at(index, x, derivative=1)[0]) / steepest
        errors[f"{prefix}position"] = max(off_the_crest, slope) if is_inside else 1.0
    return errors


def at_the_end(coefficient, end):
    """From a number, a function, or the table of a straight line. None for an expression."""
    if callable(coefficient):
        return float(coefficient(end))
    if isinstance(coefficient, tuple | list):
        return float(np.interp(end, *coefficient))
    return None if isinstance(coefficient, str) else coefficient


def soliton_errors(problem, truth, run):
    """The last field's solitons against finite differences on the true field, in κ² over U.

    There are none to compare unless the equation is KdV's, on the line.
    """
    options, values, box = problem.options, truth.values(-1), truth.box
    a1 = at_the_end(options.get("nonlinearity", problem.a1), problem.end)
    a2 = at_the_end(options.get("dispersion", problem.a2), problem.end)
    is_localized = not (problem.periodic or (problem.terms and problem.terms.step))
    if "cubic" in options or not (a1 and a2 and is_localized):
        return {}
    u = values * a1 / (6 * a2)
    least = _DEEP * np.sqrt(np.abs(u).max())
    true = by_differences(u, box.length / box.size, least)
    found = solitons.analyse(run, time=problem.end).values["kappa"][0]
    ours = np.pad(found, (0, len(true) + 1))[: len(true) + 1]
    # The next one must not be deep, or the count would differ.
    misses = np.append(ours[:-1] ** 2 - true**2, max(ours[-1] ** 2 - least**2, 0))
    return {"solitons" if true.size else "no solitons": np.abs(misses).max() / np.abs(u).max()}


def examine(seed, **extra):
    problem = draw(seed)
    with tempfile.TemporaryDirectory() as scratch:
        options = problem.options | {"o": f"{scratch}/run", "ts_convergence_estimate": True} | extra
        if problem.table is not None:
            options["initial"] = f"{scratch}/table.csv"
            np.savetxt(options["initial"], problem.table, delimiter=",")
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            run = parkdv.solve("bkdv", **options)
        field, history, estimate = run.at(problem.end), run.history, run.convergence
        forced_steps = state_of(run)["long_steps"] + state_of(run)["block_steps"]
        # Every row is made alike, so the first, the last and a seeded few stand for all.
        count = len(history["time"])
        rows = [0, *range(1 + seed % _STRIDE, count - 1, _STRIDE), count - 1]
        truth = true_solution(problem, history["time"][rows].tolist(), seed)
        of_solitons = soliton_errors(problem, truth, run)
    values = truth.values(-1)
    height = np.abs(values - problem.periodic * values.mean()).max()
    step = problem.terms and problem.terms.step
    ours = field(truth.box.x, outside=None if problem.periodic or step else 0.0)
    ours -= step(truth.box.x) if step else 0
    errors = {"field": np.abs(ours - values).max() / height, **of_solitons}
    either_sign = any(NO_SOLITON in warning for warning in run.warnings)
    either_sign |= bool(problem.terms and problem.terms.either_sign)
    for index, number in enumerate(rows):
        row = {name: column[number] for name, column in history.items()}
        for name, error in row_errors(problem, truth, index, row, either_sign).items():
            errors[name] = max(errors.get(name, 0.0), error)
    warnings = [warning for warning in run.warnings if NO_SOLITON not in warning]
    bar = estimate["field"] / height if estimate else np.nan
    return Verdict(seed, problem.kind, errors, warnings, bar, truth.uncertainty, forced_steps)


FORCED = {
    "auto": {},
    "window": {"ts_window": "on"},
    "blocks": {"dm_type": "blocks", "ts_window": "off"},
}


def examine_forced(seed, way):
    """None if the problem does not allow that way to advance."""
    try:
        return examine(seed, **FORCED[way])
    except parkdv.InputError as error:
        assert "cannot work here" in str(error)
        return None


def main(count, first=0, way="auto"):
    verdicts = []
    for seed in range(int(first), int(first) + int(count)):
        if verdict := examine_forced(seed, way):
            verdicts.append(verdict)
            print(verdict, flush=True)
    count = len(verdicts)
    wrong = [verdict for verdict in verdicts if not verdict.worst <= BOUND]
    silent = [verdict.seed for verdict in wrong if not verdict.warnings]
    unproved = [verdict.seed for verdict in verdicts if verdict.uncertainty > BOUND / 10]
    ratios = np.array([verdict.ratio for verdict in verdicts if verdict.ratio is not None])
    astray = np.count_nonzero(~((ratios > 1 / 3) & (ratios < 3)))
    worst = [verdict.worst for verdict in verdicts]
    print(
        f"{count - len(wrong)} of {count} are right to {BOUND:g}: the median error is "
        f"{np.median(worst):.1e}, and the largest {max(worst):.1e}.\n"
        f"Runs that warned: {sum(bool(verdict.warnings) for verdict in verdicts)}. "
        f"With long steps or blocks: {sum(each.forced_steps > 0 for each in verdicts)}. "
        f"With their solitons compared: {sum('solitons' in each.errors for each in verdicts)}. "
        f"Wrong in silence: {silent}. Reference not converged: {unproved}.\n"
        f"The estimate is {ratios.min(initial=1):.2f} to {ratios.max(initial=1):.2f} times the "
        f"error, and beyond 3× in {astray}, of the {len(ratios)} whose error can be measured."
    )
    return bool(silent or unproved or astray or len(wrong) > 0.02 * count)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:] or [500]))
