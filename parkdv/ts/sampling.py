"""What a step misses of a coefficient that varies in time, since it sees it only at its stages.

A pulse that falls between two stages leaves no trace in the method's own estimate of its error.
"""

import numpy as np

from parkdv.problems.terms import Equation
from parkdv.theory.panels import gauss_rule
from parkdv.ts.methods.tableau import Method
from parkdv.ts.schedule import SLACK

_PANELS, _ORDER = 128, 4


class Sampling:
    """Compares a fine quadrature over the step with the one that has the stages for its nodes."""

    def __init__(self, equation: Equation, method: Method) -> None:
        self._factors = [coupling.factor for coupling in equation.couplings if coupling.factor]
        stages = np.array(sorted({0.0, *method.nodes}))
        powers = np.arange(len(stages))
        coarse = np.linalg.solve(stages ** powers[:, None], 1 / (powers + 1))
        points, fine = gauss_rule(np.linspace(0, 1, _PANELS + 1), _ORDER)
        self._points, self._weights = np.append(points, stages), np.append(fine, -coarse)

    def error(self, time: float, end: float) -> float:
        """Relative to the solution. A step that has closed in on a jump may cross it."""
        if not self._factors or end - time < 300 * SLACK * time:
            return 0.0
        times = time + (end - time) * self._points
        return (end - time) * sum(abs(float(self._weights @ f(times))) for f in self._factors)
