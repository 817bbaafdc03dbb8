"""Kutta's 3/8 rule with an integrating factor, for the long steps of a nearly linear field.

An integrating factor carries linear waves exactly, however fast they oscillate. The four stages lie
evenly across the step, so the third difference of N shows whatever the step fails to follow.
"""

from parkdv.ts.methods.tableau import ONE, Method, Phi

_THIRD, _TWO_THIRDS, _WHOLE = Phi(0, 1 / 3), Phi(0, 2 / 3), Phi(0, 1)
_SHARE = 1 / 80
"""The step's error over the third difference. With this a tail ends within a few tolerances."""

METHOD = Method(
    name="three-eighths",
    order=4,
    nodes=(1 / 3, 2 / 3, 1, 1),
    stages=(
        {_THIRD: [1 / 3]},
        {_TWO_THIRDS: [-1 / 3], _THIRD: [0, 1]},
        {_WHOLE: [1], _TWO_THIRDS: [0, -1], _THIRD: [0, 0, 1]},
        {_WHOLE: [1 / 8], _TWO_THIRDS: [0, 3 / 8], _THIRD: [0, 0, 3 / 8], ONE: [0, 0, 0, 1 / 8]},
    ),
    error={
        _WHOLE: [_SHARE],
        _TWO_THIRDS: [0, -3 * _SHARE],
        _THIRD: [0, 0, 3 * _SHARE],
        ONE: [0, 0, 0, -_SHARE],
    },
    error_order=4,
)
