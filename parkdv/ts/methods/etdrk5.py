"""Fifth-order exponential time differencing, with the tableau of Whalen, Brio & Moloney (2015)."""

from parkdv.ts.methods.tableau import Method, Phi

_B = {
    Phi(1, 1): [1799 / 2700, 0, 1097 / 1350, -98 / 225, -313 / 1350, 509 / 2700],
    Phi(2, 1): [-3479 / 1350, 0, -467 / 675, 796 / 225, 883 / 675, -2129 / 1350],
    Phi(3, 1): [21 / 5, 0, -2 / 3, -36 / 5, -2 / 5, 61 / 15],
}

METHOD = Method(
    name="etdrk5",
    order=5,
    nodes=(1 / 4, 1 / 4, 1 / 2, 3 / 4, 1, 1),
    stages=(
        {Phi(1, 1 / 4): [1 / 4]},
        {Phi(1, 1 / 4): [1 / 4], Phi(2, 1 / 4): [-1 / 4, 1 / 4]},
        {Phi(1, 1 / 2): [1 / 2], Phi(2, 1 / 2): [-1, 0, 1]},
        {Phi(1, 3 / 4): [3 / 4, -3 / 8, 3 / 8], Phi(2, 3 / 4): [-9 / 8, 0, 0, 9 / 8]},
        {
            Phi(1, 1): [-11 / 6, 8 / 7, 111 / 28, -12 / 7, -47 / 84],
            Phi(2, 1): [59 / 21, 0, -87 / 14, 0, 143 / 42],
        },
        _B,
    ),
    # The weight of N₅, times the fourth difference of N across the step. The stages' own errors
    # enter it, so it falls like h⁴.
    error={phi: [b[4] * d for d in (-1, 0, 4, -6, 4, -1)] for phi, b in _B.items()},
    error_order=4,
)
