"""The runs from which every result of the paper is taken."""

import math
from functools import cached_property
from pathlib import Path
from typing import Any

from parkdv.postprocess import c, constraints, core, decay, phi, tail
from parkdv.postprocess.result import Result
from parkdv.viewer.reader import open_run

EPS = 0.1  # that of the paper's own run
SMALL_EPS = (0.08, 0.04, 0.02)  # for the orders in ε; at τ = 1 their δ = ε/γ is 0.12 or less
_FAMILY = [f"eps-{eps:g}" for eps in SMALL_EPS]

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
    **{
        name: (
            "bkdv",
            {"eps": eps, "ts_max_time": 1 / eps, "ts_rtol": 1e-8, "history_interval": 0.25},
        )
        for name, eps in zip(_FAMILY, SMALL_EPS, strict=True)
    },
}
"""For each directory, the problem and its options."""


class Cases:
    """The finished runs, by the names of their directories, and what the scripts find in them."""

    def __init__(self, directory: Path) -> None:
        self.runs = {name: open_run(directory / name) for name in CASES}
        self.bkdv, self.j, self.k = (self.runs[name] for name in ("bkdv", "j", "k"))
        self.family = [self.runs[name] for name in _FAMILY]

    @cached_property
    def results(self) -> dict[str, Result]:
        """The result of each script, under the words after `parkdv post` that would print it."""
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
            "decay eps-* -time 1": decay.analyse(self.family, 1),
            "decay eps-*": decay.analyse(self.family),
        }

    def found(self, words: str, key: str) -> Any:
        """One value of one of the `results`."""
        return self.results[words].values[key]
