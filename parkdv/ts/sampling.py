"""What a step misses of a coefficient that varies in time, since it sees it only at its stages.

A pulse that falls between two stages leaves no trace in the method's own estimate of its error.
"""

import numpy as np

from parkdv.problems.terms import Equation
from parkdv.theory.panels import gauss_rule
from parkdv.ts.methods.tableau import Method
from parkdv.ts.schedule import SLACK

_PANELS, _ORDER = 128, 4
_PANELS_FOR_PYTHON = 4
"""Each point costs a call of a user's source, and so about as much as a small step."""


class Sampling:
    """Compares a fine quadrature over the step with the one that has the stages for its nodes."""

    def __init__(self, equation: Equation, method: Method) -> None:
        self._equation = equation
        stages = np.array(sorted({0.0, *method.nodes}))
        powers = np.arange(len(stages))
        coarse = np.linalg.solve(stages ** powers[:, None], 1 / (powers + 1))
        is_slow = equation.source and equation.source.formula.calls_python
        panels = _PANELS_FOR_PYTHON if is_slow else _PANELS
        points, fine = gauss_rule(np.linspace(0, 1, panels + 1), _ORDER)
        self._points, self._weights = np.append(points, stages), np.append(fine, -coarse)

    def error(self, time: float, end: float, height: float, wavenumber: float) -> float:
        """Relative to a solution of these scales. A step that has closed in on a jump may cross."""
        if not self._equation.varies_in_time or end - time < 300 * SLACK * time:
            return 0.0
        rates = self._equation.varying_rates(time + (end - time) * self._points, height, wavenumber)
        return (end - time) * sum(float(np.abs(rate @ self._weights).max()) for rate in rates)
