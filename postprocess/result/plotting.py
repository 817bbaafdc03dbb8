"""The options that shape a figure, from the command line or from Python."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from parkdv.options import values
from parkdv.options.command import Option
from parkdv.options.keywords import naming_keywords
from parkdv.postprocess.result import Result, output, printable
from parkdv.postprocess.result.labels import Wording
from parkdv.runtime.errors import InputError
from parkdv.runtime.text import quoted

_LONGEST_LABEL = 80  # characters; more would not fit along an axis


def _label(value: object) -> str:
    from matplotlib.cbook import is_math_text
    from matplotlib.mathtext import MathTextParser

    if len(text := printable(values.text(value))) > _LONGEST_LABEL:
        raise InputError(f"it has {len(text)} characters. Give at most {_LONGEST_LABEL}.")
    if not is_math_text(text):
        return text.replace(r"\$", "$").replace("$", r"\$")
    try:
        MathTextParser("path").parse(text)
    except (ValueError, RecursionError):
        raise InputError(
            rf"the mathematics in {quoted(text)} cannot be set. Write it as in '$\zeta_0$'."
        ) from None
    return text


OPTIONS = {
    "panel": Option("N", values.integer(1), "Draw only this panel, counted from the top."),
    "dpi": Option("N", values.integer(50, 1200), "Dots per inch. [300, or 120 for an animation]"),
    "x_label": Option("TEXT", _label, "The name of x. Any $mathematics$ in it is typeset."),
    "x_unit": Option("TEXT", _label, "The unit of x, such as m. It converts nothing."),
    "t_label": Option("TEXT", _label, "The name of t."),
    "t_unit": Option("TEXT", _label, "The unit of t."),
    "eta_label": Option("TEXT", _label, "The name of η."),
    "eta_unit": Option("TEXT", _label, "The unit of η."),
}


def check_plot(path: Path, animated: bool) -> None:
    """Refuse, before any work, a figure that cannot be written."""
    from parkdv.postprocess.result import drawing

    drawing.check_format(path, animated)
    output.check_destination(path, "-plot")


def plot(result: Result, path: Path, given: Mapping[str, Any]) -> None:
    """`given` has the checked values of some of the OPTIONS."""
    from parkdv.postprocess.result import drawing

    panel, dpi = given.get("panel"), given.get("dpi")
    wording = Wording({key: text for key, text in given.items() if key not in ("panel", "dpi")})
    if not result.panels:
        raise InputError("this result has nothing to draw. Leave out -plot.")
    if panel and panel > len(result.panels):
        raise InputError(f"there is no panel {panel}. Give -panel 1 to {len(result.panels)}.")
    if result.frames and path.suffix.lower() in drawing.ANIMATIONS:
        drawing.save_animation(result.frames(), path, dpi, wording)
    else:
        panels = [result.panels[panel - 1]] if panel else result.panels
        drawing.save_figure(panels, path, dpi, wording)
    output.warn(
        f"{key} is not used: this figure shows that variable scaled, or not at all."
        for key in sorted(wording.unused)
    )


@naming_keywords(*OPTIONS)
def plot_with_keywords(result: Result, path: str | os.PathLike[str], **given: Any) -> None:
    if unknown := given.keys() - OPTIONS.keys():
        raise InputError(f"plot has no keyword {min(unknown)}. It has {', '.join(OPTIONS)}.")
    check_plot(file := Path(values.path(path)), result.frames is not None)
    checked = {k: OPTIONS[k].value(k, value) for k, value in given.items() if value is not None}
    plot(result, file, checked)
