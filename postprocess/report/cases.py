"""The runs from which every result of the paper is taken."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from parkdv.postprocess import c, constraints, core, decay, phi, tail
from parkdv.postprocess.result import Result
from parkdv.viewer.reader import Run, open_run

EPS = 0.1

CASES: dict[str, tuple[str, dict[str, Any]]] = {
    "bkdv": (
        "bkdv",
        {
            "eps": EPS,
            "dm_size": 2**15,
            "dm_bounds": [-400 * math.pi, 400 * math.pi],
            "ts_max_time": 20.0,
            "ts_rtol": 1e-8,
            "output_times": [10.0],
            "history_interval": 0.01,  # so that each plotted amplitude falls on a row
        },
    ),
    "j": (
        "j",
        {
            "ts_max_time": 10.0,
            "ts_rtol": 1e-8,
            "output_times": [0.5, 1.0, 2.0, 5.0],
            "history_interval": 0.025,
        },
    ),
    # Only the core of K is wanted, so a layer absorbs its long tail.
    "k": ("j", {"order": 2, "ts_max_time": 4.0, "ts_rtol": 1e-6, "dm_absorb": 40, "dm_keep": 40}),
}
"""For each directory, the problem and its options."""


@dataclass(frozen=True)
class Cases:
    """The finished runs, and what the scripts find in them."""

    bkdv: Run
    j: Run
    k: Run

    @classmethod
    def open(cls, directory: Path) -> "Cases":
        return cls(*(open_run(directory / name) for name in CASES))

    @cached_property
    def results(self) -> dict[str, Result]:
        """By the words after `parkdv post` that give each."""
        return {
            "c j -time 5": c.analyse(self.j, 5),
            "c j": c.analyse(self.j),
            "phi j -time 5": phi.analyse(self.j, 5),
            "phi j": phi.analyse(self.j),
            "core j -time 2": core.analyse(self.j, 2),
            "tail j": tail.analyse(self.j),
            "constraints j": constraints.analyse(self.j),
            "constraints k": constraints.analyse(self.k),
            "decay bkdv": decay.analyse([self.bkdv]),
            "core bkdv -time 10": core.analyse(self.bkdv, 10),
            "tail bkdv -time 10": tail.analyse(self.bkdv, 10),
        }

    def found(self, words: str, key: str) -> Any:
        """One value of one of the `results`."""
        return self.results[words].values[key]
