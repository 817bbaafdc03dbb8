"""How an exponential Runge–Kutta method is written down.

For u_t = Lu + N(u, t) and z = hL, stage i at time t + c_i h is

    U_i = exp(c_i z) u + h Σ φ_k(cz) Σ_j a_j N_j,        N_j = N(U_j, t + c_j h),

where φ₀ = exp and φ_(k+1)(z) = (φ_k(z) − 1/k!)/z. The last stage is the new solution, and its N is
the next step's N₁.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple


class Phi(NamedTuple):
    """The weight φ_k(cz)."""

    k: int
    c: float


ONE = Phi(0, 0.0)

Sum = Mapping[Phi, Sequence[float]]
"""For each weight, the a_j of the N_j that it multiplies."""


@dataclass(frozen=True)
class Method:
    """`nodes` and `stages` start at U₂. `error` is an embedded method's. If it uses the new
    solution's N, it may not use N₂."""

    name: str
    order: int
    nodes: tuple[float, ...]
    stages: tuple[Sum, ...]
    error: Sum
    error_order: int
    """The power of h in `error`."""
    slope: tuple[dict[Phi, float], ...] = ()
    """If the method carries dN/dt: for each stage, the multiples of h² dN/dt that weights take."""
    error_slope: Mapping[Phi, float] = field(default_factory=dict)
    """The same for `error`."""
    extra_power: float = 0.0
    """A tight -ts_rtol is tightened by this power of its ratio to the default, so that the whole
    run's error stays in proportion to it."""
    stable_step: float = 0.1
    """The longest step, over a solitary wave's time scale. A steady wave shows no error at any
    step, yet too long a step is slowly unstable."""

    def weights(self) -> dict[float, range]:
        """For each c, the k of the weights φ_k(cz) that a step needs."""
        used = {phi for terms in (*self.stages, *self.slope, self.error) for phi in terms} - {ONE}
        orders = {c: [k for k, other in used if other == c] for c in sorted({c for _, c in used})}
        return {c: range(min(ks), max(ks) + 1) for c, ks in orders.items()}
