"""The classical Runge–Kutta method with an integrating factor: Hammerton & Grundy's scheme."""

from parkdv.ts.methods.tableau import ONE, Method, Phi

HALF, WHOLE = Phi(0, 1 / 2), Phi(0, 1)

METHOD = Method(
    name="ifrk4",
    order=4,
    nodes=(1 / 2, 1 / 2, 1, 1),
    stages=(
        {HALF: [1 / 2]},
        {ONE: [0, 1 / 2]},
        {HALF: [0, 0, 1]},
        {WHOLE: [1 / 6], HALF: [0, 1 / 3, 1 / 3], ONE: [0, 0, 0, 1 / 6]},
    ),
    error={ONE: [0, 0, 0, -1 / 6, 1 / 6]},
    error_order=4,
)
