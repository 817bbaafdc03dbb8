"""One line of the scorecard, and the rule that gives its verdict."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from parkdv.postprocess.result import Table


@dataclass(frozen=True)
class Claim:
    """The paper prints `printed`, which stands for a number from `low` to `high`.

    `computed` comes from a run or a quadrature, and must lie within `tolerance` of `exact`, if
    that is known. `erratum` explains a printed value that is known to be wrong.
    """

    what: str
    printed: str
    low: float
    high: float
    computed: float
    exact: float | None = None
    tolerance: float = 0.0
    erratum: str = ""

    @property
    def verdict(self) -> str:
        """agrees, erratum or FAILS. A NaN fails."""
        if self.exact is not None and not abs(self.computed - self.exact) <= self.tolerance:
            return "FAILS"
        if self.low - self.tolerance <= self.computed <= self.high + self.tolerance:
            return "agrees"
        return "erratum" if self.erratum and self.exact is not None else "FAILS"


def closed_form(
    what: str, printed: str, computed: float, tolerance: float, value: float | None = None
) -> Claim:
    """A value that the paper gives exactly. `value` is needed unless it is a fraction."""
    value = number(printed) if value is None else value
    return Claim(what, printed, value, value, computed, value, tolerance)


def misprint(
    what: str, printed: str, computed: float, exact: float, tolerance: float, erratum: str
) -> Claim:
    """A fraction that the paper gives wrongly."""
    value = number(printed)
    return Claim(what, printed, value, value, computed, exact, tolerance, erratum)


def rounded(
    what: str, printed: str, computed: float, exact: float, tolerance: float, erratum: str = ""
) -> Claim:
    """A decimal, which is right if it is within half a unit of its last digit."""
    value, half = number(printed), 0.5 * 10.0 ** -len(printed.partition(".")[2])
    return Claim(what, printed, value - half, value + half, computed, exact, tolerance, erratum)


def bounded(what: str, printed: str, computed: float, bound: float) -> Claim:
    """A size that must not pass `bound`."""
    return Claim(what, printed, -math.inf, bound, computed)


def number(printed: str) -> float:
    return float(Fraction(printed.replace("−", "-")))


def scorecard(subject: str, claims: Sequence[Claim]) -> Table:
    rows = [(c.what, c.printed, c.computed, c.exact, c.verdict) for c in claims]
    headings = subject, "published", "computed", "exact", "verdict"
    return Table(headings, ("", "", "#.8g", "#.8g", ""), rows)
