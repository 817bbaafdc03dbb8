"""-ts_convergence_estimate: error bars from a second, finer run, which is kept in memory."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace

from parkdv.dm import regrid
from parkdv.dm.grid import Grid
from parkdv.dm.layout import fast_size
from parkdv.dm.transform import Transform
from parkdv.options.table import Options
from parkdv.runtime.console import Console
from parkdv.runtime.errors import ParkdvError
from parkdv.ts.domain import GridOutgrown
from parkdv.ts.marcher import Marcher, begin
from parkdv.ts.monitors import Monitor
from parkdv.ts.schedule import is_before
from parkdv.ts.tolerances import Tolerances

_FINER = 16
"""The second run's errors are about this many times smaller, so the difference is the first's."""


def _finer(marcher: Marcher) -> Options:
    options, size = marcher.options, marcher.options.dm_size
    return replace(
        options,
        ts_dt=options.ts_dt and options.ts_dt / 2,
        ts_rtol=None if options.ts_dt else marcher.tolerance / _FINER,
        dm_tol=Tolerances.of(options, marcher.problem).spectrum / _FINER,
        dm_size=fast_size(1.5 * size) if size and marcher.domain.box_is_given else None,
        history_interval=None,
    )


def estimate_error(
    marcher: Marcher, console: Console, must_stop: Callable[[], bool]
) -> dict[str, float] | None:
    """The error at the present time of the field and of each column of the history. Collective."""
    problem, team, end = marcher.problem, marcher.team, marcher.state.time
    row = marcher.recorder.row(end)
    marcher.release()
    console.tell("Repeating the run more finely, for error bars.")
    try:
        data = problem.initial(team.comm)
        with closing(begin(problem, _finer(marcher), team, data, _ignore, _ignore)) as fine:
            monitor = Monitor(fine, console)
            while is_before(fine.state.time, end):
                if fine.advance(end, lambda: (must_stop(), False))[0]:
                    raise ParkdvError("the job had to stop. parkdv resume tries again")
                monitor.after_step()
            pairs = zip(problem.columns, row, fine.recorder.row(fine.state.time), strict=True)
            errors = {name: abs(a - b) for name, a, b in pairs if name != "time"}
            names = ("field", *problem.fields[1:])
            errors = {name: _difference(marcher, fine, f) for f, name in enumerate(names)} | errors
    except (ParkdvError, GridOutgrown) as error:
        console.warn(f"the run is whole, but it has no error bars: {str(error).rstrip('.')}.")
        return None
    errors = {name: value * _FINER / (_FINER - 1) for name, value in errors.items()}
    listing = ", ".join(f"{name} ± {value:.2e}" for name, value in errors.items())
    console.report(f"Estimated error at t = {end:g}: {listing}")
    if "wrap" in marcher.state.warnings and marcher.domain.box_is_given:
        console.warn("both runs had the same box, so the error bars leave out the wrapped tail.")
    return errors


def _ignore(_: object) -> None:
    """The finer run's warnings and history are not the user's."""


def _difference(coarse: Marcher, fine: Marcher, field: int) -> float:
    """The largest difference, at the finer run's points, in the laboratory."""
    grid, at = coarse.domain.grid, fine.domain.grid
    with closing(Transform(fast_size(2 * grid.size), grid.team)) as transform:
        smooth = Grid(transform, grid.origin, grid.length, dealias=False)
        values = transform.backward(regrid.resample(coarse.domain.fields[field], grid, smooth))
        smooth.origin += coarse.state.shift - fine.state.shift
        fine_values = at.transform.backward(fine.domain.fields[field])
        return regrid.largest_difference(
            fine_values, at, values, smooth, coarse.domain.box_is_given
        )
