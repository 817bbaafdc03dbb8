"""One line of the scorecard, and the rule that gives its verdict."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from parkdv.postprocess.report.errata import erratum_verdict
from parkdv.postprocess.result import ResultTable


@dataclass(frozen=True)
class PaperClaim:
    """The paper prints `printed`, which stands for a number from `low` to `high`.

    `computed` comes from a run or a quadrature, and must lie within `tolerance` of `exact`, if
    that is known. `erratum` is a key of `ERRATA`, for a printed value that is known to be wrong.
    `last_digit` is the unit of the last digit of a printed decimal.
    """

    what: str
    printed: str
    low: float
    high: float
    computed: float
    exact: float | None = None
    tolerance: float = 0.0
    erratum: str = ""
    last_digit: float = 0.0

    @property
    def verdict(self) -> str:
        """One of "agrees", "last digit", "erratum N" and "FAILS". A NaN fails."""
        if self.exact is not None and not abs(self.computed - self.exact) <= self.tolerance:
            return "FAILS"
        if self._is_within(self.tolerance):
            return "agrees"
        if self._is_within(self.tolerance + self.last_digit):
            return "last digit"
        return erratum_verdict(self.erratum) if self.erratum else "FAILS"

    def _is_within(self, margin: float) -> bool:
        return self.low - margin <= self.computed <= self.high + margin


def closed_form(
    what: str, printed: str, computed: float, tolerance: float, value: float | None = None
) -> PaperClaim:
    """A value that the paper gives exactly. `value` is needed unless it is a fraction."""
    value = _number(printed) if value is None else value
    return PaperClaim(what, printed, value, value, computed, value, tolerance)


def misprint(
    what: str, printed: str, computed: float, exact: float, tolerance: float, erratum: str
) -> PaperClaim:
    """A fraction that the paper gives wrongly."""
    value = _number(printed)
    return PaperClaim(what, printed, value, value, computed, exact, tolerance, erratum)


def rounded(
    what: str, printed: str, computed: float, exact: float, tolerance: float, erratum: str = ""
) -> PaperClaim:
    """A decimal, which is right if it is within half a unit of its last digit."""
    value, unit = _number(printed), 10.0 ** -len(printed.partition(".")[2])
    low, high = value - unit / 2, value + unit / 2
    return PaperClaim(what, printed, low, high, computed, exact, tolerance, erratum, unit)


def bounded(what: str, printed: str, computed: float, bound: float) -> PaperClaim:
    """A size that must not pass `bound`."""
    return PaperClaim(what, printed, -math.inf, bound, computed)


def _number(printed: str) -> float:
    return float(Fraction(printed.replace("−", "-")))


def claims_table(subject: str, claims: Sequence[PaperClaim]) -> ResultTable:
    rows = [(c.what, c.printed, c.computed, c.exact, c.verdict) for c in claims]
    headings = subject, "published", "computed", "exact", "verdict"
    return ResultTable(headings, ("", "", "#.8g", "#.8g", ""), rows)
