"""The perturbation S of η_t + a₁ηη_x + a₂η_xxx = εS(η), through its Fourier symbol σ(κ)."""

import math
import re
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from parkdv.options.expression import Expression
from parkdv.options.keywords import naming_keywords
from parkdv.runtime.arrays import ComplexArray, FloatArray
from parkdv.runtime.errors import InputError
from parkdv.theory.panels import Function, bisect, misfit
from parkdv.theory.tabulation import from_table, tabulate, vectorized

__all__ = ["Perturbation"]

NAMES = {
    "burgers": "-k^2",
    "linear": "-1",
    "landau": "-abs(k)",
    "boundary-layer": "-sqrt(abs(k))",
    "keulegan": "-sqrt(i*k)",
    "hyperviscous": "-k^4",
    "fifth-order": "i*k^5",
    "rotation": "1/(i*k)",
    "chezy": "0",  # it is not linear, and `Perturbation.drag` holds it
    "none": "0",
}

Spec = str | dict[str, Any]

# Twenty to the octave, and never a round number, at which a formula may have a removable gap.
_PROBES = 2.0 ** (np.arange(-400, 600) / 20 + 0.0123)
_MAX_LOCAL_ORDER = 16  # the highest derivative that is recognised, far above any in use


class Perturbation:
    """A real linear operator S, which multiplies e^(iκx) by σ(κ). Make one with `parse`.

    `spec` and `cutoff` are plain data from which `parse` makes the same operator again.
    """

    def __init__(
        self, spec: Spec, name: str, symbol: Function, cutoff: float | None, drag: float = 0.0
    ) -> None:
        self.spec, self.cutoff = spec, cutoff
        self.drag = drag
        """The multiple of Chezy's drag, −|η|η, that is added to the linear operator."""
        self._name, self._symbol = name, symbol

    @classmethod
    def parse(
        cls, spec: "Spec | Callable[..., Any] | Perturbation | None", cutoff: float | None = None
    ) -> "Perturbation":
        """From an expression in k and the built-in names, a function of κ, or an earlier `spec`.

        None is Burgers damping. σ is zero where |κ| > `cutoff`.
        """
        if cutoff is not None and not 0 < cutoff < math.inf:
            raise InputError(f"the cut-off wavenumber is {cutoff}. Give a positive number.")
        if isinstance(spec, Perturbation):
            return spec if cutoff is None else spec._cut_off(cutoff)
        if spec is None or isinstance(spec, str):
            text = "burgers" if spec is None else spec.strip()
            expression = Expression(_commas_as_sums(text), "k", NAMES)
            symbol = _checked(lambda k: expression(k).astype(np.complex128), text, cutoff)
            return cls(text, text, symbol, cutoff, _drag(text))
        if callable(spec):
            name = getattr(spec, "__name__", "<lambda>")
            name = "a Python function" if name == "<lambda>" else f"the function {name}"
            spec = tabulate(_checked(vectorized(spec), name, cutoff), name, cutoff)
        if not isinstance(spec, dict):
            raise InputError(
                f"a perturbation cannot be a {type(spec).__name__}. "
                f"Give an expression in k, a function, or one of {', '.join(NAMES)}."
            )
        return cls(spec, str(spec.get("name", "a table")), from_table(spec), cutoff)

    def __call__(self, kappa: ArrayLike) -> ComplexArray:
        """σ(κ), for κ of either sign."""
        signed = np.asarray(kappa, dtype=np.float64)
        values = self._values(np.abs(signed))
        if not np.isfinite(values).all():
            first = np.abs(signed)[~np.isfinite(values)].min()
            with naming_keywords():
                raise InputError(
                    f"the symbol of {self.label} is not finite, or too rough to tabulate, at "
                    f"k = {first:.6g}. Mend it there, or give a smaller -cutoff."
                )
        return np.where(signed < 0, values.conj(), values)

    def __repr__(self) -> str:
        return f"<Perturbation {self.label}>"

    @property
    def label(self) -> str:
        """A few words for a table or a message."""
        return self._name + ("" if self.cutoff is None else f", cut off at k = {self.cutoff:g}")

    @property
    def uncut(self) -> "Perturbation":
        """The same operator without its cut-off."""
        return self if self.cutoff is None else self._cut_off(None)

    def _cut_off(self, cutoff: float | None) -> "Perturbation":
        return Perturbation(self.spec, self._name, self._symbol, cutoff, self.drag)

    @cached_property
    def rotation(self) -> float:
        """ρ, if σ has the pole ρ/iκ at κ = 0, and else zero."""
        return _residue(self._values)

    @cached_property
    def speed(self) -> float:
        """c, if σ has the term −icκ, which only carries the field along; and else zero."""
        # A local symbol may have higher odd powers. In another, the term must be all that is odd.
        kappa = np.array([1e-9, 1e-8] if self.is_local else [1e-3, 1e3])
        slopes = -(self._values(kappa).imag + self.rotation / kappa) / kappa
        return float(slopes[0]) if abs(slopes[0] - slopes[1]) < 1e-9 * abs(slopes[0]) else 0.0

    def without_speed(self) -> "Perturbation":
        """The same operator without that term, for the theory. Its `spec` is empty."""

        def symbol(kappa: FloatArray) -> ComplexArray:
            values = self._symbol(kappa) + 1j * self.speed * kappa
            return np.where(np.abs(values.imag / self.speed) < 1e-14 * kappa, values.real, values)

        return Perturbation({}, self._name, symbol, self.cutoff, self.drag) if self.speed else self

    @cached_property
    def is_local(self) -> bool:
        """Whether S is a differential operator, that is, σ a polynomial in iκ."""
        points = chebyshev.chebpts1(64)
        polynomials = chebyshev.chebvander(points, points.size - 1)
        for reach in 2.0 ** np.arange(-10, 21, 5):
            values = self._values(np.abs(reach * points))
            if not np.isfinite(values).all():
                return False
            values = np.where(points < 0, values.conj(), values)
            # BLAS would wake its threads for this, which takes milliseconds on a busy machine.
            series = np.abs(np.einsum("p,pd->d", values, polynomials))
            if series[_MAX_LOCAL_ORDER + 1 :].max() > 1e-13 * series.max():
                return False
        return self.cutoff is None

    @cached_property
    def is_smooth(self) -> bool:
        """Whether σ has no kink or jump, so that S(f) decays faster than any low power of x."""
        if self.cutoff is not None or self.smoothness < math.inf or self.degree is not None:
            return self.is_local
        # Against this size, a formula's cancellation near 0 and its far decay are no roughness.
        unit = np.abs(self._values(np.linspace(0, 1, 9))).max()

        def signed(kappa: FloatArray) -> ComplexArray:
            values = self._values(np.abs(kappa))
            return np.where(kappa < 0, values.conj(), values)

        def too_coarse(left: FloatArray, right: FloatArray) -> np.ndarray:
            # Looking past its ends, a panel finds a break that lies on an edge, as at κ = 0.
            margin = (right - left) / 4
            error, size = misfit(signed, left - margin, right + margin)
            return np.asarray(~(error <= 1e-10 * (size + unit * np.where(left < 1, 3e-5, 1))))

        with np.errstate(all="ignore"):
            edges = bisect(np.append(0, 2.0 ** np.arange(-10, 11)), too_coarse, 600)
        if edges is None:
            return False
        return bool((np.diff(edges) / np.maximum(edges[1:], 2**-10)).min() > 1e-3)

    @cached_property
    def degree(self) -> float | None:
        """p if σ(κ) = σ(1)κ^p for κ > 0, as for |κ|^p and (iκ)^p; otherwise None."""
        at_zero, at_one, at_two = self._values(np.array([0.0, 1.0, 2.0]))
        if self.cutoff is not None or not (0 < abs(at_one) < np.inf and 0 < abs(at_two) < np.inf):
            return None
        power = round(math.log2(abs(at_two / at_one)), 13) + 0.0
        with np.errstate(all="ignore"):
            expected = np.append(at_one * _PROBES**power, at_one * (power == 0))
            found = np.append(self._values(_PROBES), at_zero)
            same = np.abs(found - expected) <= 1e-11 * np.abs(expected)
        return power if same.all() else None

    @property
    def is_burgers(self) -> bool:
        """Whether σ = −κ² exactly, with no cut-off, so that the paper's closed forms hold."""
        return self.degree == 2 and not self.drag and bool(abs(self(1.0) + 1) < 1e-13)

    @cached_property
    def smoothness(self) -> float:
        """The least p < 3 for which σ has a term like |κ|^p that is not smooth at 0; else inf.

        S(f) then decays like |x|^(−1−p), and only its moments of order below p exist.
        """
        steps = min(1.0, (self.cutoff or math.inf) / 4) * 2.0 ** -np.arange(1, 80)
        near, far, zero = self(steps), self(2 * steps), self(0.0)
        # These differences annihilate 1, iκ and κ².
        rest = np.hypot((far - 4 * near + 3 * zero).real, (far - 2 * near).imag)
        clear = np.flatnonzero(rest[1:] > 1e-11 * np.abs(far).max())
        if not clear.size:
            return math.inf
        power = round(math.log2(max(rest[clear[-1]] / rest[clear[-1] + 1], 1)), 2)
        return power if power < 2.9 else math.inf

    def grows_without_bound(self, eps: float) -> bool:
        """Whether the growth rate ε Re σ(κ) has no upper bound, so the problem is ill-posed."""
        if self.cutoff is not None or eps == 0:
            return False
        rate = math.copysign(1, eps) * self._values(_PROBES).real
        if np.any(rate == np.inf):
            return True
        rate = rate[np.isfinite(rate)]
        return bool(rate[-40:].max() > 1.05 * max(rate[:-40].max(), 0))

    def stretched(self, stretch: float, factor: float = 1.0) -> "Perturbation":
        """The operator with symbol factor · σ(stretch · κ), for the theory. Its `spec` is empty."""
        if stretch == factor == 1:
            return self

        def symbol(kappa: FloatArray) -> ComplexArray:
            values = factor * self._symbol(abs(stretch) * kappa)
            return values if stretch > 0 else values.conj()

        cutoff = None if self.cutoff is None else self.cutoff / abs(stretch)
        return Perturbation({}, self._name, symbol, cutoff, self.drag)

    def _values(self, kappa: FloatArray) -> ComplexArray:
        """σ for κ ≥ 0, finite or not."""
        with np.errstate(all="ignore"):
            if self.cutoff is None:
                return self._symbol(kappa)
            return np.where(kappa > self.cutoff, 0, self._symbol(np.minimum(kappa, self.cutoff)))


def perturbation_of(options: Mapping[str, Any]) -> Perturbation:
    """That of a run's options, with the default that a run would take."""
    spec = options.get("perturbation")
    if spec is None and (options.get("damping"), options.get("source")) != (None, None):
        spec = "none"
    return Perturbation.parse(spec, options.get("cutoff"))


def phase_speeds(perturbation: Perturbation) -> tuple[FloatArray, FloatArray]:
    """Wavenumbers over many decades, and |σ|/κ at each."""
    sizes = np.abs(perturbation._values(_PROBES))
    return _PROBES, np.where(np.isfinite(sizes), sizes, np.inf) / _PROBES


def _residue(symbol: Function) -> float:
    kappa = np.array([1e-60, 1e-40])
    nearer, near = 1j * kappa * symbol(kappa)
    return float(near.real) if abs(nearer - near.real) < 1e-12 * abs(nearer) < math.inf else 0.0


def _drag(text: str) -> float:
    if "chezy" not in text.lower():
        return 0.0
    kappa = np.array([0.37, 1.1, 2.9])
    none, once, twice = (
        Expression(_commas_as_sums(text), "k", NAMES | {"chezy": n})(kappa) for n in "012"
    )
    drag = float((once - none)[0].real)
    if not np.allclose([once - none, twice - once], drag, 1e-9, 1e-14 * np.abs(none).max()):
        raise InputError(
            "chezy is not linear, so it can only be added, as in burgers + 0.5 chezy. "
            "Give other terms in η with -source."
        )
    return drag


def _commas_as_sums(text: str) -> str:
    """Turn "burgers,linear" into a sum. A comma inside brackets or a number is left alone."""

    def replace(comma: re.Match[str]) -> str:
        before = text[: comma.start()]
        return "+" if before.count("(") == before.count(")") else ","

    return re.sub(r"(?<!\d),|,(?!\d)", replace, text[:10_000]) + text[10_000:]


def _checked(formula: Function, name: str, cutoff: float | None) -> Function:
    """`formula` with a removable gap at κ = 0 filled, once it is known to be a real operator's."""
    kappa = _PROBES[min(cutoff or math.inf, 64) >= _PROBES]
    ahead, behind = formula(kappa), formula(-kappa)
    if np.isnan(ahead[kappa <= 1]).any() or np.isinf(ahead[kappa <= 1]).any():
        raise InputError(
            f"the symbol of {name} is not finite at k = {kappa[~np.isfinite(ahead)][0]:.3g}. "
            "Give one that is finite for every real k."
        )
    with np.errstate(all="ignore"):
        noise = 1e-12 * np.abs(ahead[kappa <= 1]).max(initial=0)
        clash = np.abs(behind - ahead.conj()) > 1e-10 * np.abs(ahead) + noise
    if (clash := clash & np.isfinite(behind)).any():
        j = np.flatnonzero(clash)[np.abs(np.log(kappa[clash])).argmin()]
        raise InputError(
            f"the symbol of {name} would make η complex: it is {ahead[j]:.4g} at "
            f"k = {kappa[j]:.4g} and {behind[j]:.4g} at −k, and these must be conjugates. "
            "Write abs(k) in a damping, and i times an odd function in a dispersion, as in i*k^3."
        )
    at_zero, nearer, near = formula(np.array([0.0, 1e-60, 1e-40]))
    if np.isnan(at_zero) and np.isfinite(near) and abs(nearer - near) <= 1e-12 * (1 + abs(near)):
        at_zero = complex(nearer.real if abs(nearer.real) > 1e-15 * noise else 0)
    if not np.isfinite(at_zero) and _residue(formula):
        at_zero = 0j  # rotation leaves no mean for the symbol to act on
    if not np.isfinite(at_zero):
        raise InputError(f"the symbol of {name} is not finite at k = 0. Give one that has a limit.")

    def symbol(k: FloatArray) -> ComplexArray:
        return np.where(k == 0, at_zero.real, formula(k))

    return symbol
