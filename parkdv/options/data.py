"""Initial data that is given as a Python object, and the few words that a run stores for it."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

PREFIX = "Python "
"""How the stored description of a function or of data begins. No expression does."""


@dataclass(frozen=True, eq=False)
class PythonData:
    """Holds the object, whose own == may compare arrays, and which may be callable."""

    kind: Literal["arrays", "Field", "Run", "DataArray"]
    value: Any

    @classmethod
    def of(cls, value: Any) -> "PythonData | None":
        """None if `value` is not data. Its attributes tell, so that nothing need be imported."""

        def has(*names: str) -> bool:
            return all(hasattr(value, name) for name in names)

        if isinstance(value, cls):
            return value
        if isinstance(value, tuple | list) and len(value) == 2:
            return cls("arrays", value)
        if isinstance(value, np.ndarray) and value.ndim == 2:
            return cls("arrays", value)
        if has("periodic", "bounds", "spacing", "values", "time"):
            return cls("Field", value)
        if has("at", "times", "problem"):
            return cls("Run", value)
        return cls("DataArray", value) if has("dims", "coords", "dtype") else None

    @property
    def description(self) -> str:
        value = self.value
        if self.kind == "Field":
            return f"{PREFIX}Field of {len(value.values)} points at t = {value.time:g}"
        if self.kind == "Run":
            return f"{PREFIX}Run in {value.path or 'memory'} at t = {value.times[-1]:g}"
        if self.kind == "DataArray":
            return f"{PREFIX}DataArray of {value.size} points"
        return f"{PREFIX}arrays (x, eta)"
