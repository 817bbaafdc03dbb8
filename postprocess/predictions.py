"""`parkdv theory`: what the theory predicts for a perturbed soliton, with no run."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from parkdv import theory
from parkdv.options import values
from parkdv.options.command import Option, exit_status, parse, usage_text
from parkdv.options.keywords import naming_flags
from parkdv.options.table import FUNCTIONS_OF_TIME, TABLE, check_not_both
from parkdv.postprocess.analysis.laws import law_notes
from parkdv.postprocess.result import Cell, Result, ResultTable, output
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import InputError
from parkdv.runtime.text import quoted
from parkdv.theory import AdiabaticSoliton, Perturbation
from parkdv.theory.arguments import range_warnings
from parkdv.theory.exact import SETTLING_TIME
from parkdv.theory.slow import SlowSoliton, wider_terms
from parkdv.theory.varying import of_option, other_terms

_SHARED = "perturbation eps damping source cutoff speed nonlinearity cubic dispersion"
_SHARED += " wavenumber amplitude position"
_OPTIONS = {
    **{name: TABLE[name] for name in _SHARED.split()},
    "time": Option("LIST", values.times, "The times to tabulate. [up to a scaled εt of 2]"),
    "json": Option("", values.flag, "Print one JSON object in place of the tables."),
    "help": Option("", values.flag, "Print this text."),
}
_SLOW_TIMES = np.array([0, 0.1, 0.2, 0.5, 1, 2])  # the εt of the rows, unless -time gives others
_BEFORE_BLOW_UP = 0.45  # scales those rows so that the last is at 90% of the time of a blow-up
_ROUND_OFF = 1e-12  # a constant this far below the largest is printed as zero


@naming_flags()
def main(argv: list[str]) -> int:
    """Run `parkdv theory` on the words that follow it. Bad input raises InputError."""
    given, others = parse(argv, _OPTIONS, "theory")
    if given.get("help"):
        summary = "Predict how one soliton of the equation that bkdv solves evolves, with no run."
        print(usage_text("parkdv theory [options]", summary, _OPTIONS))
        return 0
    if others:
        raise InputError(
            f"theory takes only options, and {quoted(others[0])} is none. Write -perturbation "
            "SYMBOL, in quotes if it has spaces. To compare with a run, use parkdv post."
        )
    check_not_both(given)
    for name in FUNCTIONS_OF_TIME:
        if isinstance(given.get(name), dict):
            # This imports h5py, which only a table needs.
            from parkdv.initial.coefficients import table_read

            given[name] = table_read(name, given[name])
    result = predict(given, given.get("time"))
    output.warn(result.warnings)
    output.show(result, given.get("json", False))
    return 0


def predict(options: Mapping[str, Any], times: Sequence[float] | None = None) -> Result:
    """The coefficients of the scaled problem, and the wave's evolution in the user's own units."""
    if wider_terms(options):
        return _predict_slowly(options, times)
    law = AdiabaticSoliton.from_options(options)
    eps, scaled = law.scaling.scaled_forcing(law.eps, law.perturbation)
    damped = options.get("damping") is not None
    table, constants, notes = _constants(scaled)

    unit = law.scaling.time / (abs(eps) if abs(eps) > 1e-100 else 1)
    time = _SLOW_TIMES * unit if times is None else np.array(times, dtype=np.float64)
    if (blow_up := law.blow_up_time(time.max())) is not None:
        notes.append(f"The law's amplitude becomes infinite at t = {blow_up:.6g}.")
        time = _SLOW_TIMES * _BEFORE_BLOW_UP * blow_up if times is None else time
    with range_warnings() as warnings:
        columns = {"time": time, "amplitude": law.amplitude(time), "position": law.position(time)}
        if scaled.is_burgers and not damped:
            columns |= _corrected(law, eps, time / law.scaling.time)
    if law.perturbation.grows_without_bound(law.eps):
        warnings.append(
            "short waves grow without bound here, so the problem is ill-posed. The predictions "
            "hold only with a -cutoff, and until round-off has grown."
        )

    if damped:
        notes.append("The first table is for S alone. The amplitude and position include Γ(t).")
    elif scaled.degree is not None:
        notes.append(_law_text(scaled.degree, constants["mu"] * eps / law.scaling.time))
    if (law.scaling.length, law.scaling.time) != (1, 1):
        notes.append(f"The first table is for the scaled problem, whose ε is {eps:.6g}.")
    headings = ["t", "amplitude", "position", "amplitude to O(ε)", "position to O(ε)"]
    rows = np.column_stack(list(columns.values())).tolist()
    return Result(
        _title(law, options),
        [table, ResultTable(headings[: len(columns)], [".6g"] * len(columns), rows)],
        {"eps": law.eps, "scaled_eps": eps, **constants, **columns, "blow_up_time": blow_up},
        columns,
        [],
        notes,
        warnings,
    )


def _title(law: AdiabaticSoliton | SlowSoliton, options: Mapping[str, Any]) -> str:
    others = f", with {', '.join(terms)}" if (terms := other_terms(options)) else ""
    return f"Predictions for ε = {law.eps:g} and S: {law.perturbation.label}{others}"


def _predict_slowly(options: Mapping[str, Any], times: Sequence[float] | None) -> Result:
    """For an equation that is wider than the paper's, only the leading law is known."""
    law = SlowSoliton(options)
    time = np.array(times, dtype=np.float64)
    if times is None:
        known = min(of_option(options, name).known_until for name in FUNCTIONS_OF_TIME)
        end = min(_SLOW_TIMES[-1] / (abs(law.eps) or 1 / law.time_scale), known)
        ending = law.ending(end)
        time = _SLOW_TIMES * (_BEFORE_BLOW_UP * ending[0] if ending else end / _SLOW_TIMES[-1])
    with range_warnings() as warnings:
        columns = {"time": time, "amplitude": law.amplitude(time), "position": law.position(time)}
    rows = np.column_stack(list(columns.values())).tolist()
    notes = [f"With {wider_terms(options)[0]} only the leading order is known, from the energy."]
    last = time.max() if times is not None else end
    ends = {"end_time": (law.ending(last) or [None])[0]}
    return Result(
        _title(law, options),
        [ResultTable(["t", "amplitude", "position"], [".6g"] * 3, rows)],
        {"eps": law.eps, **columns, **ends},
        columns,
        [],
        notes + law_notes(law, last),
        warnings,
    )


def _constants(perturbation: Perturbation) -> tuple[ResultTable, dict[str, Any], list[str]]:
    """The table of numbers that do not depend on ε, their JSON, and why any is missing."""
    found = theory.coefficients(perturbation)
    moments: Sequence[float | None] = (None, None, None)
    height = slope = None
    notes = []
    if found.mu1_if_any is None:
        notes.append("μ₁, J and φ do not exist: the symbol's imaginary part jumps at k = 0.")
    else:
        moments = theory.phi_moments(perturbation)
        if None in moments:
            notes.append(
                "S is not local, so φ decays only algebraically, and its moments of order "
                f"{perturbation.smoothness:g} and above do not exist."
            )
    if perturbation.is_local:
        height, slope = map(float, theory.j_at_origin(SETTLING_TIME, perturbation))
    rows: list[tuple[str, str, float | None]] = [
        ("μ", "the wavenumber's rate of decay", found.mu),
        ("μ₁", "the correction to the speed", found.mu1_if_any),
        ("shelf", "the height of J behind the core", found.shelf),
        ("∫φ dx", "", moments[0]),
        ("∫xφ dx", "", moments[1]),
        ("∫x²φ dx", "", moments[2]),
    ]
    if perturbation.is_local:
        rows += [("J(0, ∞)", "the settled core's height", height), ("c", "its slope", slope)]
    noise = _ROUND_OFF * max(abs(value or 0) for _, _, value in rows)
    cells: list[list[Cell]] = [
        [symbol, "does not exist" if value is None else value * (abs(value) > noise), meaning]
        for symbol, meaning, value in rows
    ]
    constants = {"mu": found.mu, "mu1": found.mu1_if_any, "shelf": found.shelf}
    table = ResultTable(["quantity", "value", "meaning"], ["", ".10g", ""], cells)
    return table, constants | {"phi_moments": moments, "core_height": height, "c": slope}, notes


def _corrected(law: AdiabaticSoliton, eps: float, time: FloatArray) -> dict[str, FloatArray]:
    """The maximum under Burgers damping, with errors O(ε²), from scaled times."""
    position = np.where(time == 0, 0, theory.position_composite(time, eps))
    return {
        "composite_amplitude": law.scaling.height * theory.amplitude_composite(time, eps),
        "composite_position": law.scaling.dimensional_x(position)
        + law.carried(time * law.scaling.time),
    }


def _law_text(degree: float, rate: float) -> str:
    """The solution of γ_t = −rate·γ^(p+1), as the amplitude γ²."""
    if rate == 0:
        return "To leading order the amplitude stays constant."
    sign = "+" if rate > 0 else "−"
    form = (
        f"(1 {sign} {abs(degree * rate):.6g} t)^(−{2 / degree:.6g})"
        if degree
        else f"exp({-2 * rate:.6g} t)".replace("(-", "(−")
    )
    return f"To leading order the amplitude is its initial value times {form}."


if __name__ == "__main__":
    sys.exit(exit_status(lambda: main(sys.argv[1:])))
