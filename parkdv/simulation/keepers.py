"""What keeps a run's outputs: its directory, or memory. All methods are collective."""

import shlex
from abc import ABC, abstractmethod
from functools import partial
from time import monotonic

from parkdv.runtime.arrays import FloatArray
from parkdv.simulation import snapshot
from parkdv.simulation.advance import Step
from parkdv.simulation.loop import Simulation
from parkdv.simulation.watchers import Watcher
from parkdv.viewer.directory import RunDirectory
from parkdv.viewer.format import Header, slope_of
from parkdv.viewer.reader import Run


class Keeper(Watcher, ABC):
    """Saves the solution at each output time, and whenever a rank requests it."""

    def __init__(self, simulation: Simulation) -> None:
        self.simulation = simulation
        self.saved_step, self._saved_at = simulation.state.clock.step, monotonic()

    def after_step(self, step: Step, requested: bool, is_output: bool) -> None:
        if is_output or requested:
            self.save(kept=is_output)

    def save(self, kept: bool) -> None:
        simulation = self.simulation
        self._write(snapshot.header(simulation.setup, simulation.state, simulation.domain, kept))
        self.saved_step, self._saved_at = simulation.state.clock.step, monotonic()

    @abstractmethod
    def _write(self, header: Header) -> None: ...

    @abstractmethod
    def save_error_bars(self, estimate: dict[str, float]) -> None: ...

    def farewell(self, stop_reason: str | None) -> str:
        return "Finished." if self.simulation.finished else f"Stopped {stop_reason}."


class Checkpoints(Keeper):
    def __init__(self, simulation: Simulation, directory: RunDirectory) -> None:
        super().__init__(simulation)
        self._directory, self._every = directory, simulation.setup.options.checkpoint_every

    def has_request(self) -> bool:
        return monotonic() >= self._saved_at + self._every

    def _write(self, header: Header) -> None:
        simulation, domain = self.simulation, self.simulation.domain
        transform, names = domain.grid.transform, domain.problem.equation.fields
        values = {name: partial(simulation.steps.lab_values, f) for f, name in enumerate(names)}
        kept = zip([*names, *map(slope_of, names)], domain.fields + domain.slopes, strict=False)
        spectra = {name: spectrum[:, : transform.layout.n2] for name, spectrum in kept}
        history = simulation.recorder.history
        with transform.team.log.event("I/O: checkpoints"):
            self._directory.write(
                header, values, transform.points, spectra, transform.rows, history
            )

    def save_error_bars(self, estimate: dict[str, float]) -> None:
        self._directory.write_convergence(estimate)

    def farewell(self, stop_reason: str | None) -> str:
        path, start = self._directory.path, super().farewell(stop_reason)
        if self.simulation.finished:
            return f"{start} The run is in {path}"
        return f"{start} To go on: parkdv resume {shlex.quote(str(path))}"


class Memory(Keeper):
    """Gathers each output, whole, on every rank."""

    def __init__(self, simulation: Simulation) -> None:
        super().__init__(simulation)
        self._snapshots: list[tuple[Header, dict[str, FloatArray]]] = []
        self._estimate: dict[str, float] | None = None

    def _write(self, header: Header) -> None:
        simulation, names = self.simulation, self.simulation.setup.problem.equation.fields
        self._snapshots.append((header, {name: simulation.field(name).values for name in names}))

    def save_error_bars(self, estimate: dict[str, float]) -> None:
        self._estimate = estimate

    def run(self) -> Run:
        return Run.in_memory(self._snapshots, self.simulation.history, self._estimate)
