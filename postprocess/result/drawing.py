"""Panels as a figure for a journal, or as an animation. No display is needed."""

import string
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
from parkdv.postprocess.result.labels import Wording
from parkdv.postprocess.result.output import writing
from parkdv.postprocess.result.thinning import thin
from parkdv.runtime.errors import InputError

FIGURES = (".png", ".pdf", ".svg")
ANIMATIONS = (".gif", ".mp4")

# Okabe and Ito's colours, which stay distinct for colour-blind readers, and then grey and wine.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#777777", "#882255")
_PALE = {"color": "#BBBBBB", "linewidth": 3.5, "solid_capstyle": "butt"}
_MARKERS: dict[str, dict[str, Any]] = {
    "dots": {"marker": "o", "markersize": 3.2, "markeredgewidth": 0},
    "circles": {"marker": "o", "markerfacecolor": "none"},
    "crosses": {"marker": "x"},
}
_CROWDED = 55  # more markers than this would touch, so they are drawn smaller
_ONE_SIGN = 0.1  # values that cross zero by less than this share get colours of one sign
_WIDTH = 6.0  # inches, the width of a journal's text
_LEGEND_WIDTH = 4.7  # inches, which leaves room for a panel's letter and an axis's power of ten
_HEIGHT, _ROW, _FOOT = 2.15, 0.2, 0.6  # inches, of a panel, of a row of its legend, and to spare
_MOST_PANELS = 20  # at 1200 dpi they near the 2¹⁶ pixels that matplotlib can draw
_STYLE = {
    "font.family": ["STIXGeneral", "DejaVu Serif"],
    "mathtext.fontset": "stix",
    "font.size": 11,
    "axes.titlesize": 10,
    "axes.titlelocation": "right",
    "axes.linewidth": 0.7,
    "axes.xmargin": 0.01,
    "axes.formatter.limits": (-3, 5),
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "lines.markeredgewidth": 0.7,
    "legend.fontsize": 9.5,
    "legend.title_fontsize": 10,
    "legend.frameon": False,
    "legend.borderpad": 0.1,
    "legend.borderaxespad": 0.2,
    "legend.columnspacing": 1.2,
    "legend.handletextpad": 0.5,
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


def save_figure(
    panels: Sequence[Panel], path: Path, dpi: int | None = None, wording: Wording | None = None
) -> None:
    """Draw the panels one above another, with letters, in the format of the suffix."""
    if len(panels) > _MOST_PANELS:
        raise InputError(
            f"the figure has {len(panels)} panels, and {_MOST_PANELS} is the most. Give fewer "
            "runs, or choose one panel with -panel."
        )
    with _style(), writing(path) as aside:
        figure = Figure((_WIDTH, 1), layout="constrained")
        heights = [_draw(figure.add_subplot(len(panels), 1, row), panel, wording or Wording())
                   for row, panel in enumerate(panels, 1)]  # fmt: skip
        figure.set_figheight(_FOOT + sum(heights) + _HEIGHT * len(panels))
        figure.align_ylabels()
        if len(panels) > 1:
            plots = (axes for axes in figure.axes if axes.get_label() != "<colorbar>")
            for letter, axes in zip(string.ascii_lowercase, plots, strict=False):
                place = ("figure fraction", "axes fraction")
                mark = axes.annotate(f"({letter})", (0.005, 1), xycoords=place, weight="bold")
                mark.set(in_layout=False, annotation_clip=False, va="bottom")
        figure.savefig(aside, dpi=dpi or 300)


def save_animation(frames: Sequence[Panel], path: Path, dpi: int | None, wording: Wording) -> None:
    """Draw each panel as a frame, in the format of the suffix."""
    writer = (PillowWriter if path.suffix.lower() == ".gif" else FFMpegWriter)(fps=10)
    with _style(), writing(path) as aside:
        figure = Figure((_WIDTH, 3.4))
        axes = figure.add_axes((0.12, 0.14, 0.85, 0.77))
        with writer.saving(figure, aside, dpi=dpi or 120):
            for panel in frames:
                axes.clear()
                _draw(axes, panel, wording)
                writer.grab_frame()


@contextmanager
def _style() -> Iterator[None]:
    # A user's own settings could hand the labels to TeX, and run names with them.
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently|Data has no positive")
        yield


def _draw(axes: Axes, panel: Panel, wording: Wording) -> float:
    """Returns the inches that the title and the legend take, above the axes."""
    if "x" in panel.log:
        axes.set_xscale("log", nonpositive="mask")
    if "y" in panel.log:
        axes.set_yscale("log", nonpositive="mask")
    if panel.picture is not None:
        _draw_picture(axes, panel.picture(), wording)
    handles = [_draw_curve(axes, curve, n, panel) for n, curve in enumerate(panel.curves)]
    named = [(h, wording(c.label)) for h, c in zip(handles, panel.curves, strict=True) if c.label]
    title, rows = wording(panel.title), 0
    if named:
        rows = _draw_legend(axes, named, title)
    else:
        # A blank title keeps the room for the panel's letter.
        axes.set_title(title or " ")
    axes.set(xlabel=wording(panel.xlabel), ylabel=wording(panel.ylabel))
    if panel.xlim:
        axes.set_xlim(panel.xlim)
    if panel.ylim:
        axes.set_ylim(panel.ylim)
    # Mathematics is slow to set, so only an axis with a power of ten gets it.
    for axis, limits in (axes.xaxis, axes.get_xlim()), (axes.yaxis, axes.get_ylim()):
        formatter = axis.get_major_formatter()
        if isinstance(formatter, ScalarFormatter) and not 0.01 < max(map(abs, limits)) < 1e4:
            formatter.set_useMathText(True)
    return _ROW * max(rows + bool(title), 1)


def _draw_legend(axes: Axes, named: list[tuple[Any, str]], title: str) -> int:
    """Above the axes, where it hides no data, in as few rows as fit. Returns their number."""
    # The legend would drop a label that starts with an underscore.
    handles, labels = [h for h, _ in named], [" " * t.startswith("_") + t for _, t in named]
    for rows in range(1, len(named) + 1):
        legend = axes.legend(
            handles, labels, title=title or None, ncols=-(-len(named) // rows), alignment="left",
            loc="lower right", bbox_to_anchor=(1, 1),
        )  # fmt: skip
        if legend.get_window_extent().width <= _LEGEND_WIDTH * axes.figure.dpi:
            break
    return rows


def _draw_curve(axes: Axes, curve: Curve, number: int, panel: Panel) -> Any:
    x, y = (np.atleast_1d(np.asarray(part, dtype=np.float64)) for part in (curve.x, curve.y))
    first, last = 0, len(x)
    if panel.xlim and (shown := (x >= panel.xlim[0]) & (x <= panel.xlim[1])).any():
        first, last = max(int(shown.argmax()) - 1, 0), len(x) - int(shown[::-1].argmax()) + 1
    kept = first + thin(y[first:last])
    colour = number if curve.colour is None else curve.colour
    # Theory is drawn over what is computed, which shows through its gaps. Of two solid
    # lines, the first is on top.
    style: dict[str, Any] = {
        "linestyle": curve.style,
        "zorder": 2 - number / 1e6 + (curve.style != "solid") / 10,
    }
    if curve.style in _MARKERS:
        style |= {"linestyle": "none", **_MARKERS[curve.style]}
        if len(kept) > _CROWDED:
            style |= {"markersize": 2.0 if curve.style == "dots" else 2.8, "markeredgewidth": 0.4}
    if curve.style in ("circles", "crosses"):
        style["zorder"] = 1.95  # the paper's points are dense enough to hide a line
    if colour == "pale":
        style |= {**_PALE, "zorder": 1.9}
    else:
        style["color"] = colour if colour == "black" else _COLOURS[colour % len(_COLOURS)]
    if curve.error is None:
        return axes.plot(x[kept], y[kept], **style)[0]
    error = np.broadcast_to(np.asarray(curve.error, dtype=np.float64), y.shape)[kept]
    return axes.errorbar(x[kept], y[kept], error, elinewidth=0.7, capsize=1.5, **style)


def _draw_picture(axes: Axes, picture: Picture, wording: Wording) -> None:
    """White is zero, unless the values lie far to one side of it."""
    level = picture.linear_below
    low, high = float(np.nanmin(picture.values)), float(np.nanmax(picture.values))
    top = max(-low, high, 2 * (level or 0)) or 1.0
    norm = SymLogNorm(level, vmin=-top, vmax=top) if level else Normalize(-top, top)
    colours = matplotlib.colormaps["RdBu_r"].resampled(2049)
    if not level and 0 < high - low < top * (1 + _ONE_SIGN):
        norm, colours = Normalize(low, high), matplotlib.colormaps["viridis"]
    else:
        axes.set_facecolor(colours(0.5))
    mesh = axes.pcolormesh(
        picture.x, picture.y, picture.values, norm=norm, cmap=colours, rasterized=True
    )
    axes.set_ylim(picture.y[0], picture.y[-1])
    axes.figure.colorbar(mesh, ax=axes, label=wording(picture.label), pad=0.02)
