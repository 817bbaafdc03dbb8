"""Fourth-order exponential time differencing, in the form of Krogstad (2005)."""

from parkdv.ts.methods.tableau import Method, Phi

METHOD = Method(
    name="etdrk4",
    order=4,
    nodes=(1 / 2, 1 / 2, 1, 1),
    stages=(
        {Phi(1, 1 / 2): [1 / 2]},
        {Phi(1, 1 / 2): [1 / 2], Phi(2, 1 / 2): [-1, 1]},
        {Phi(1, 1): [1], Phi(2, 1): [-2, 0, 2]},
        {Phi(1, 1): [1], Phi(2, 1): [-3, 2, 2, -1], Phi(3, 1): [4, -4, -4, 4]},
    ),
    # With N at the new solution in place of N₄ the method is of third order.
    error={Phi(2, 1): [0, 0, 0, 1, -1], Phi(3, 1): [0, 0, 0, -4, 4]},
    error_order=4,
)
