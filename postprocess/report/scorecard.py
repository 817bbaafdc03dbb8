"""The scorecard's tables, kept apart by where their numbers come from, and the count of each."""

from collections import Counter

from parkdv.postprocess.report import figures, integrals, measured
from parkdv.postprocess.report.cases import Cases
from parkdv.postprocess.report.claim import claims_table
from parkdv.postprocess.report.errata import READ_FROM_THE_TEXT, erratum_verdict
from parkdv.postprocess.result import Cell, ResultTable

VERDICTS = ("agrees", "last digit", "erratum", "FAILS")

_RUNS = "From the runs"
_QUADRATURE = "From quadrature and closed forms, with no run"
_TEXT = "Read from the text, with nothing computed"


def kind_of(verdict: object) -> str:
    """A verdict without the number of its erratum."""
    return str(verdict).rstrip(" 0123456789")


class Scorecard:
    """`tables` lists the tables of each source. The last cell of every row is its verdict."""

    def __init__(self, cases: Cases) -> None:
        read = [(*row, erratum_verdict(key)) for key, row in READ_FROM_THE_TEXT.items()]
        self.tables = {
            _RUNS: [
                claims_table("The BKdV run", measured.full_equation(cases)),
                claims_table("The limit of small ε", measured.small_eps(cases)),
                claims_table("Integral constraints", measured.constraints(cases)),
                claims_table("The core", measured.core(cases)),
                claims_table("The tail", measured.tail(cases)),
                figures.distances_from_runs(cases),
            ],
            _QUADRATURE: [
                claims_table("Slow evolution", integrals.slow_evolution()),
                claims_table("Inverse scattering", integrals.inverse_scattering()),
                claims_table("Tables of integrals", integrals.appendices()),
                figures.distances_from_formulas(),
            ],
            _TEXT: [ResultTable(("Place", "published", "verdict"), ("", "", ""), read)],
        }
        self._counts = {
            source: Counter(kind_of(row[-1]) for table in tables for row in table.rows)
            for source, tables in self.tables.items()
        }
        self._total = sum(self._counts.values(), Counter[str]())

    @property
    def passes(self) -> bool:
        return not self._total["FAILS"]

    @property
    def counts(self) -> ResultTable:
        """How many rows each source has, and their verdicts."""
        rows: list[list[Cell]] = [
            [source, count.total(), *(count[verdict] for verdict in VERDICTS)]
            for source, count in self._counts.items()
        ]
        return ResultTable(
            ("Source", "rows", "agree", "last digit", "errata", "fail"), ["", *"ddddd"], rows
        )

    @property
    def summary(self) -> str:
        runs, quadrature, text = (count.total() for count in self._counts.values())
        agree, last_digit, errata, fail = (self._total[verdict] for verdict in VERDICTS)
        return (
            f"{runs} rows come from the runs, {quadrature} from quadrature and closed forms, and "
            f"{text} are read from the text.\n{agree} agree, {last_digit} differ only in their "
            f"last digit, {errata} are errata of the paper, and {fail or 'none'} fail."
        )
