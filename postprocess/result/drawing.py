"""Panels as a figure for a journal, or as an animation. No display is needed."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.animation import FFMpegWriter, PillowWriter
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, SymLogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from parkdv.postprocess.result import Curve, Panel, Picture, printable
from parkdv.postprocess.result.output import writing
from parkdv.postprocess.result.thinning import thin
from parkdv.runtime.errors import InputError

FIGURES = (".png", ".pdf", ".svg")
ANIMATIONS = (".gif", ".mp4")

# Okabe and Ito's colours, which stay distinct for colour-blind readers.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#777777")
_MARKERS = {"circles": "o", "crosses": "x"}
_CROWDED = 55  # more markers than this would touch, so they are drawn smaller
_WIDTH = 6.0  # inches, the width of a journal's text
_MOST_PANELS = 20  # at 1200 dpi they near the 2¹⁶ pixels that matplotlib can draw
_STYLE = {
    "font.family": ["STIXGeneral", "DejaVu Serif"],
    "mathtext.fontset": "stix",
    "font.size": 11,
    "axes.titlesize": 11,
    "axes.titlelocation": "left",
    "axes.linewidth": 0.7,
    "axes.xmargin": 0.01,
    "axes.formatter.limits": (-3, 5),
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "lines.markeredgewidth": 0.7,
    "legend.fontsize": 9.5,
    "legend.edgecolor": "none",
    "legend.labelspacing": 0.3,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.hashsalt": "parkdv",
}


def check_format(path: Path, animated: bool) -> None:
    """Refuse, before any work, a suffix that cannot be drawn."""
    suffixes = FIGURES + ANIMATIONS * animated
    if path.suffix.lower() not in suffixes:
        raise InputError(
            f"-plot {printable(path)} names no format that this script draws. "
            f"End the name with one of {', '.join(suffixes)}."
        )
    if path.suffix.lower() == ".mp4" and not FFMpegWriter.isAvailable():
        raise InputError("an .mp4 needs ffmpeg, which is not installed. Ask for a .gif.")


def save_figure(panels: Sequence[Panel], path: Path, dpi: int | None = None) -> None:
    """Draw the panels one above another, in the format of the suffix."""
    if len(panels) > _MOST_PANELS:
        raise InputError(
            f"the figure has {len(panels)} panels, and {_MOST_PANELS} is the most. Give fewer "
            "runs, or choose one panel with -panel."
        )
    with _style(), writing(path) as aside:
        figure = Figure((_WIDTH, 1.1 + 2.3 * len(panels)), layout="constrained")
        for row, panel in enumerate(panels):
            _draw(figure.add_subplot(len(panels), 1, row + 1), panel)
        figure.align_ylabels()
        figure.savefig(aside, dpi=dpi or 300)


def save_animation(frames: Sequence[Panel], path: Path, dpi: int | None = None) -> None:
    """Draw each panel as a frame, in the format of the suffix."""
    writer = (PillowWriter if path.suffix.lower() == ".gif" else FFMpegWriter)(fps=10)
    with _style(), writing(path) as aside:
        figure = Figure((_WIDTH, 3.4))
        axes = figure.add_axes((0.12, 0.14, 0.85, 0.77))
        with writer.saving(figure, aside, dpi=dpi or 120):
            for panel in frames:
                axes.clear()
                _draw(axes, panel)
                writer.grab_frame()


@contextmanager
def _style() -> Iterator[None]:
    # A user's own settings could hand the labels to TeX, and run names with them.
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently|Data has no positive")
        yield


def _draw(axes: Axes, panel: Panel) -> None:
    if "x" in panel.log:
        axes.set_xscale("log", nonpositive="mask")
    if "y" in panel.log:
        axes.set_yscale("log", nonpositive="mask")
    if panel.picture is not None:
        _draw_picture(axes, panel.picture())
    handles = [_draw_curve(axes, curve, n, panel) for n, curve in enumerate(panel.curves)]
    named = [
        (h, curve.label) for h, curve in zip(handles, panel.curves, strict=True) if curve.label
    ]
    if named:
        # The legend would drop a label that starts with an underscore.
        labels = [" " * label.startswith("_") + label for _, label in named]
        axes.legend([h for h, _ in named], labels, loc="best", ncols=1 + (len(named) > 6))
    axes.set(xlabel=panel.xlabel, ylabel=panel.ylabel)
    axes.set_title(panel.title)
    if panel.xlim:
        axes.set_xlim(panel.xlim)
    if panel.ylim:
        axes.set_ylim(panel.ylim)
    # Mathematics is slow to set, so only an axis with a power of ten gets it.
    for axis, limits in (axes.xaxis, axes.get_xlim()), (axes.yaxis, axes.get_ylim()):
        formatter = axis.get_major_formatter()
        if isinstance(formatter, ScalarFormatter) and not 0.01 < max(map(abs, limits)) < 1e4:
            formatter.set_useMathText(True)


def _draw_curve(axes: Axes, curve: Curve, number: int, panel: Panel) -> Any:
    x, y = (np.atleast_1d(np.asarray(part, dtype=np.float64)) for part in (curve.x, curve.y))
    first, last = 0, len(x)
    if panel.xlim and (shown := (x >= panel.xlim[0]) & (x <= panel.xlim[1])).any():
        first, last = max(int(shown.argmax()) - 1, 0), len(x) - int(shown[::-1].argmax()) + 1
    kept = first + thin(y[first:last])
    colour = number if curve.colour is None else curve.colour
    style: dict[str, Any] = {"linestyle": curve.style}
    if curve.style in _MARKERS:
        style = {"linestyle": "none", "marker": _MARKERS[curve.style], "markerfacecolor": "none"}
        if len(kept) > _CROWDED:
            style |= {"markersize": 2.8, "markeredgewidth": 0.4}
    style["color"] = colour if colour == "black" else _COLOURS[colour % len(_COLOURS)]
    if curve.error is None:
        return axes.plot(x[kept], y[kept], **style)[0]
    error = np.broadcast_to(np.asarray(curve.error, dtype=np.float64), y.shape)[kept]
    return axes.errorbar(x[kept], y[kept], error, elinewidth=0.7, capsize=1.5, **style)


def _draw_picture(axes: Axes, picture: Picture) -> None:
    level = picture.linear_below
    top = max(float(np.nanmax(np.abs(picture.values))), 2 * (level or 0))
    norm = SymLogNorm(level, vmin=-top, vmax=top) if level else Normalize(-top, top)
    colours = matplotlib.colormaps["RdBu_r"].resampled(2049)
    mesh = axes.pcolormesh(
        picture.x, picture.y, picture.values, norm=norm, cmap=colours, rasterized=True
    )
    axes.set_facecolor(colours(0.5))
    axes.set_ylim(picture.y[0], picture.y[-1])
    axes.figure.colorbar(mesh, ax=axes, label=picture.label, pad=0.02)
