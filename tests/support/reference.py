"""A plain NumPy solver of η_t + a₁ηη_x + a₂η_xxx = σ(κ)η − Γ(t)η that shares no code with parkdv.

It also takes the fluxes, sources and phases of `random_terms`.

It is a Galerkin method, with products on more points than it has modes, in the laboratory. A step
is Gragg's midpoint rule with an integrating factor, extrapolated to tenth order. It proves its own
convergence by solving again with more modes, a longer box and a tighter tolerance.
"""

from dataclasses import dataclass, replace

import numpy as np

SUBSTEPS = (2, 4, 6, 8, 10)
NEGLIGIBLE = 3e-9
"""What may lie at the ends of the box and the top of the spectrum, besides the steps' noise."""


@dataclass(frozen=True)
class Box:
    left: float
    length: float
    size: int

    @property
    def x(self):
        return self.left + self.length / self.size * np.arange(self.size)

    @property
    def kappa(self):
        return 2 * np.pi / self.length * np.arange(self.size // 2 + 1)


@dataclass
class Solution:
    box: Box
    spectra: np.ndarray
    """One row for each time."""
    uncertainty: float = np.inf
    """The largest difference from a coarser solution at the end, over the height."""

    def values(self, row, oversampling=1):
        return np.fft.irfft(self.spectra[row], oversampling * self.box.size, norm="forward")

    def at(self, row, x, derivative=0):
        kappa = self.box.kappa
        terms = np.where(kappa, 2, 1) * self.spectra[row] * (1j * kappa) ** derivative
        pieces = np.array_split(np.atleast_1d(x) - self.box.left, 1 + np.size(x) // 256)
        return np.concatenate([(np.exp(1j * np.outer(p, kappa)) @ terms).real for p in pieces])

    def crests(self, row, sign, least):
        """The places and the values of the maxima of sign·η that may exceed `least`."""
        fine, spacing = sign * self.values(row, 16), self.box.length / self.box.size / 16
        before, after = np.roll(fine, 1), np.roll(fine, -1)
        (peaks,) = np.nonzero((before < fine) & (fine >= after) & (fine > least))
        # On so fine a grid, the sextic through seven points is as good as the series.
        near = fine[(peaks + np.arange(-3, 4)[:, None]) % len(fine)]
        sextic, offset = np.polynomial.polynomial.polyfit(np.arange(-3, 4), near, 6), 0.0 * peaks

        def value(order):
            derivative = np.polynomial.polynomial.polyder(sextic, order)
            return np.polynomial.polynomial.polyval(offset, derivative, tensor=False)

        for _ in range(4):
            offset = np.clip(offset - value(1) / np.minimum(value(2), -1e-300), -1, 1)
        return self.box.left + (peaks + offset) * spacing, sign * value(0)


def march(problem, box, times, tolerance):
    """The solution at these times, or the name of what the box turns out to lack."""
    kappa, terms = box.kappa, problem.terms
    fine = 2 * box.size if terms else 3 * box.size // 2
    x = replace(box, size=fine).x
    u = np.fft.rfft(problem.initial(box.x), norm="forward")
    u[-1] = 0
    # The mean carries the rest along, and that is integrated exactly with the linear terms.
    mean = u[0].real if problem.periodic else 0.0
    linear = 1j * kappa * (problem.a2 * kappa**2 - problem.a1 * mean) + problem.symbol(kappa)
    factor = -0.5j * problem.a1 * kappa * (kappa < kappa[-1])
    rest = mean * (kappa == 0)

    def slope(u, t):
        values = np.fft.irfft(u - rest, fine, norm="forward")
        flux = factor * np.fft.rfft(values * values, norm="forward")[: len(u)]
        for weight, added in [(-1j * kappa, terms.fluxes), (1, terms.sources)] if terms else ():
            for term in added:
                spectrum = np.fft.rfft(term(values + mean, x, t), norm="forward")[: len(u)]
                flux += weight * spectrum * (kappa < kappa[-1])
        return flux - problem.damping(t) * u if problem.damping else flux

    def turns(t, d, count):
        steady = np.exp(d * linear)
        if not (terms and terms.phases):
            return [steady] * count
        phases = [sum(each(kappa, t + m * d) for each in terms.phases) for m in range(count + 1)]
        return steady * np.exp(np.diff(phases, axis=0))

    def step(u, t, h):
        first, table = slope(u, t), []
        for j, count in enumerate(SUBSTEPS):
            d = h / count
            turn, *later = turns(t, d, count)
            older, newer = turn * u, turn * (u + d * first)
            for m, turn in enumerate(later, 1):
                older, newer = turn * newer, turn * (older + 2 * d * slope(newer, t + m * d))
            row = [newer]
            for i, above in enumerate(table):
                row.append(row[i] + (row[i] - above) / ((count / SUBSTEPS[j - i - 1]) ** 2 - 1))
            table = row
            error = np.abs(row[-1] - row[-2]).sum() / np.abs(u - rest).sum() if j else np.inf
            if error < tolerance / 100:
                break
        return row[-1], error

    spectra, t, longest, noise = [], 0.0, np.inf, NEGLIGIBLE
    for time in times:
        while t < time:
            count = np.ceil((time - t) / longest) or 1
            h = (time - t) / count
            with np.errstate(all="ignore"):
                new, error = step(u, t, h)
            if error <= tolerance:
                u, t, noise = new, time if count == 1 else t + h, noise + error
            error = max(error, 1e-30) if error < 1 else 1
            longest = h * np.clip(0.9 * (tolerance / error) ** (1 / 8), 0.2, 2)
        values = np.abs(np.fft.irfft(u - rest, norm="forward"))
        if np.abs(u[3 * len(u) // 4 :]).sum() > noise * values.max():
            return "modes"
        ends = np.roll(values, box.size // 40)[: box.size // 20]
        if not problem.periodic and ends.max() > noise * values.max():
            return "room"
        spectra.append(u)
    return Solution(box, np.array(spectra))


def _with_more_modes(box):
    return replace(box, size=box.size * 3 // 2 if box.size % 3 else box.size * 4 // 3)


def _with_more_room(box, problem):
    """Longer on both sides in proportion, at the same spacing."""
    ratio = 1 if problem.periodic else _with_more_modes(box).size / box.size
    return Box(box.left * ratio, box.length * ratio, round(box.size * ratio))


def solve(problem, times):
    """From the problem's own guess at a box, to a solution whose `uncertainty` is measured."""
    left, right = problem.box
    wanted = (right - left) * problem.highest_wavenumber / np.pi
    box = Box(left, right - left, 2 ** max(6, int(np.ceil(np.log2(wanted)))))
    # Extrapolation gains little where a term has a kink. The uncertainty is measured all the same.
    slack = 100 if problem.terms and not problem.terms.is_smooth else 1
    while isinstance(coarse := march(problem, box, times[::8] + times[-1:], 1e-10 * slack), str):
        box = _with_more_modes(box) if coarse == "modes" else _with_more_room(box, problem)
    for tolerance in [3e-12 * slack, 1e-13 * slack] + [1e-12, 1e-13, 1e-13] * (slack > 1):
        box = _with_more_room(_with_more_modes(box), problem)
        while isinstance(fine := march(problem, box, times, tolerance), str):
            box = _with_more_modes(box) if fine == "modes" else _with_more_room(box, problem)
        x, values = coarse.box.x, coarse.values(-1)
        some = slice(None, None, 1 + len(x) // 400)
        fine.uncertainty = np.abs(fine.at(-1, x[some]) - values[some]).max() / np.ptp(values)
        if fine.uncertainty < 1e-7 * slack**0.25:
            break
        coarse = fine
    return fine
