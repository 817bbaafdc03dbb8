"""The figures of `post solitons`: one field with its solitons, or their course through a run."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from parkdv.dm.interpolation import Interpolant
from parkdv.postprocess.analysis.soliton_laws import SolitonLaws
from parkdv.postprocess.analysis.spectra import Spectrum
from parkdv.postprocess.analysis.tracking import Solitons, Track
from parkdv.postprocess.result import Curve, Panel, Quantity, Style
from parkdv.postprocess.result.labels import ETA, T, X
from parkdv.postprocess.result.thinning import PLOTTED_POINTS, visible
from parkdv.runtime.arrays import FloatArray
from parkdv.theory.scattering import Reflection

_COLOURED = 6  # solitons that have a colour of their own; the rest share the seventh
_PLACED = 4.0  # a soliton's position is drawn while its κ is within this factor of its largest
_STEADY = 1e-5  # shares that change by less are constant, and a panel would show only their errors
_KAPPA = Quantity("x", r"eigenvalue $\kappa$", is_inverse=True)


def of_one_field(spectrum: Spectrum, k: FloatArray, waves: Reflection) -> list[Panel]:
    """The field with a dot for each soliton, and |R(k)|."""
    found, x, eta, level = spectrum.scattering, spectrum.x, spectrum.eta, spectrum.level
    (left, right), spacing = visible(x, eta, (level, level)), x[1] - x[0]
    window = left - spacing, right + spacing
    if right - left < spacing * PLOTTED_POINTS / 2:
        fine = np.linspace(*window, PLOTTED_POINTS)
        x, eta = fine, Interpolant(eta, x[0], spacing)(fine)
    inside = (found.position >= window[0]) & (found.position <= window[1])
    curves = [
        Curve(x, eta, Quantity("t", value=spectrum.time)),
        Curve(found.position[inside], level + found.height[inside], "solitons' heights", "dots"),
    ]
    radiation = [
        Curve(k, np.abs(waves.reflection), "$|R|$"),
        Curve(k, waves.error, "its estimated error", colour="pale"),
    ]
    return [
        Panel(X, ETA, curves[: 1 + inside.any()], xlim=window),
        Panel(Quantity("x", "$k$", is_inverse=True), "reflection", radiation, log="y"),
    ]


def over_time(
    frames: Sequence[Solitons], shares: FloatArray, tracks: Sequence[Track], laws: SolitonLaws
) -> list[Panel]:
    """Heights, eigenvalues and positions; then the laws' errors and the radiation, if they vary."""
    times, carried = np.array([(frame.time, frame.carried) for frame in frames]).T
    heights, kappas, positions, gaps = [], [], [], []
    for index, track in enumerate(tracks):
        kappa, height = track.columns["kappa"], track.columns["height"]
        style: Style = "solid" if len(track.rows) > 2 else "dots"
        line = Curve(times, kappa, "", style, min(index, _COLOURED))
        name = f"soliton {track.number}" if index < _COLOURED else "the rest" * (index == _COLOURED)
        heights.append(replace(line, y=height, label=name))
        kappas.append(line)
        # A state that has just been born is spread far beyond the field, and has no place yet.
        is_placed = kappa * _PLACED > np.nanmax(kappa)
        place = np.where(is_placed, track.columns["position"] - carried, np.nan)
        positions.append(replace(line, y=place))
        law = laws.decay.get(track.number)
        if law is not None and (np.abs(kappa - law) > track.columns["error"]).any():
            gaps.append(replace(line, y=kappa - law))
    for index, law in enumerate(laws.decay.values() if gaps else []):
        kappas.append(Curve(times, law, "decay law" * (index == 0), "dashed", "black"))
    if gaps and laws.leading is not None and 1 in laws.decay:
        label = r"theory, with an error of order $\epsilon^2$"
        gaps.append(Curve(times, laws.leading - laws.decay[1], label, "dashed", "black"))

    every = np.array([track.columns["kappa"] for track in tracks])
    is_wide = np.nanmedian(every) < np.nanmax(every) / 10
    place_name = "position − $a_0 t$" if carried.any() else "position"
    is_partial = bool(np.isnan(np.array([c.y for c in positions])).sum() > np.isnan(every).sum())
    remark = r"while $\kappa$ is over a quarter of its largest" * is_partial
    panels = [
        Panel(T, Quantity("eta", "height"), heights),
        Panel(T, _KAPPA, kappas, log="y" if is_wide else ""),
        Panel(T, Quantity("x", place_name), positions, remark),
        Panel(T, replace(_KAPPA, form=r"$\kappa$ − decay law"), gaps),
    ]
    if (np.abs(np.diff(shares, axis=0)) > _STEADY).any():
        mass = Curve(times, shares[:, 0], "of the mass", colour="black")
        energy = Curve(times, shares[:, 1], "of the energy", colour="pale")
        panels.append(Panel(T, "radiation's share", [mass, energy]))
    margin = 0.01 * (times[-1] - times[0])
    span = times[0] - margin, times[-1] + margin
    return [replace(panel, xlim=span) for panel in panels if panel.curves]
