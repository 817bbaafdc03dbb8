"""The text on a figure, with the user's own names and units for x, t and η."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

SYMBOLS = {"x": "$x$", "t": "$t$", "eta": r"$\eta$"}


@dataclass(frozen=True)
class Quantity:
    """Text for something that has the units of x, t or η, or of their inverse.

    In `form`, @ stands for the variable's name. With a `value`, it reads as in "t = 5 s".
    """

    of: Literal["x", "t", "eta"]
    form: str = "@"
    value: float | None = None
    is_inverse: bool = False


Label = str | Quantity

X, T, ETA = Quantity("x"), Quantity("t"), Quantity("eta")


class Wording:
    """Turns labels into text. `given` has keys such as x_label and x_unit."""

    def __init__(self, given: Mapping[str, str] | None = None) -> None:
        self._given = dict(given or {})
        self.unused = set(self._given)

    def __call__(self, label: Label) -> str:
        if isinstance(label, str):
            return label
        text, unit = label.form, self._take(f"{label.of}_unit")
        if "@" in text:
            text = text.replace("@", self._take(f"{label.of}_label") or SYMBOLS[label.of])
        if label.value is not None:
            return f"{text} = {label.value:g} {unit}".strip().replace("= -", "= −")
        if unit and label.is_inverse:
            unit = f"1/{unit}" if unit.isalpha() else f"1/({unit})"
        return f"{text} ({unit})" if unit else text

    def _take(self, key: str) -> str:
        self.unused.discard(key)
        return self._given.get(key, "")
