"""The one table of options, which serves the command line, files, Python, -help and checkpoints.

parkdv.options.parsing reads what a user gave; `for_command` and `for_resume` complete it;
parkdv.options.help describes the table.
"""

# ruff: noqa: RUF009
# Each call in the table returns a dataclasses.field, so no default is shared or mutable.

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal

from parkdv.options import values
from parkdv.options.command import Option
from parkdv.options.data import PythonData
from parkdv.options.pointwise import FORCING_VARIABLES, SOURCE_VARIABLES, Pointwise
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import InputError
from parkdv.runtime.text import closest, quoted

__all__ = ["Options"]

END_TIME = {"bkdv": 20.0, "j": 5.0}
"""The commands that take options from the table, and the default end time of each."""

DEFAULT_RTOL = 1e-7
"""Of a short run. Without -ts_rtol, a long run tightens it."""

COEFFICIENTS = ("speed", "nonlinearity", "cubic", "dispersion")
FUNCTIONS_OF_TIME = (*COEFFICIENTS, "damping")
Coefficient = float | str | dict[str, Any] | Callable[..., Any]


@dataclass(frozen=True)
class Entry(Option):
    """What the table holds about one option, besides its name and default."""

    section: str
    commands: tuple[str, ...]
    # On resume an option is fixed; or stored, but free to change; or not carried over at all.
    resume: Literal["fixed", "free", "forgotten"]
    shown_default: str | None  # for a default that depends on other options


def _section(title: str) -> Callable[..., Any]:
    def option(
        default: object,
        parse: Callable[[object], Any],
        argument: str,
        help: str,
        only: str | None = None,
        resume: Literal["fixed", "free", "forgotten"] = "fixed",
        shown: str | None = None,
    ) -> Any:
        commands = (only,) if only else tuple(END_TIME)
        entry = Entry(argument, parse, help, title, commands, resume, shown)
        return field(default=default, metadata={"entry": entry})

    return option


_equation, _start, _grid, _stepping, _output, _job = map(
    _section, ("Equation", "Initial data", "Grid", "Time stepping", "Output", "Job")
)


# fmt: off
@dataclass(frozen=True)
class Options:
    """Everything that defines a run. None leaves the choice to the solver."""

    eps: float = _equation(
        0.1, values.number, "NUMBER",
        "ε in η_t + a₀η_x + a₁ηη_x + a₃η²η_x + a₂η_xxx = εS(η) − εΓ(t)η + εR(η, x, t) + f(x, t).",
        only="bkdv")
    speed: Coefficient = _equation(
        0.0, values.coefficient, "COEFFICIENT",
        "a₀. Each of a₀ to a₃ is a number, an expression in t, or a file with a table of t and its "
        "value. From Python it may also be a function, or (t, values).", only="bkdv")
    nonlinearity: Coefficient = _equation(
        6.0, values.coefficient, "COEFFICIENT", "a₁. It may have either sign, or change sign.",
        only="bkdv")
    cubic: Coefficient = _equation(
        0.0, values.coefficient, "COEFFICIENT", "a₃, for the Gardner or the modified KdV equation.",
        only="bkdv")
    dispersion: Coefficient = _equation(
        1.0, values.coefficient, "COEFFICIENT",
        "a₂. It keeps one sign, or is zero throughout.", only="bkdv")
    perturbation: str | dict[str, Any] | Callable[..., Any] | None = _equation(
        None, values.perturbation, "SYMBOL",
        "S: burgers, linear, landau, boundary-layer, keulegan, hyperviscous, fifth-order, "
        "rotation, chezy or none; a sum of them; or its Fourier symbol as an expression in k, such "
        "as -k^2.", shown="burgers, or none with -damping or -source")
    damping: str | dict[str, Any] | Callable[..., Any] | None = _equation(
        None, values.function_of_time, "EXPRESSION",
        "Γ(t), in any form that a coefficient may have.", only="bkdv")
    source: str | dict[str, Any] | Pointwise | None = _equation(
        None, values.pointwise(*SOURCE_VARIABLES), "EXPRESSION",
        "R, an expression in eta, x and t, or from Python a function of them.", only="bkdv")
    forcing: str | dict[str, Any] | Pointwise | None = _equation(
        None, values.pointwise(*FORCING_VARIABLES), "EXPRESSION",
        "f, an expression in x and t, or from Python a function of them.", only="bkdv")
    cutoff: float | None = _equation(
        None, values.positive, "NUMBER",
        "The wavenumber above which the perturbation is switched off. One that amplifies short "
        "waves without bound, as burgers does for ε < 0, needs it.")
    order: int = _equation(
        1, values.integer(1, 2), "1|2", "1 solves for J, and 2 for J and K together.", only="j")
    mu: float | None = _equation(
        None, values.number, "NUMBER",
        "μ, the rate of decay. Any value but the theory's makes J grow secularly.",
        only="j", shown="from theory")
    mu1: float | None = _equation(
        None, values.number, "NUMBER", "μ₁, the correction to the wave's speed.",
        only="j", shown="from theory")

    initial: str | Callable[[FloatArray], Any] | PythonData = _start(
        "soliton", values.initial, "SOURCE",
        "soliton; an expression in x; a table of x and η (text, .xlsx, .npy, .npz, MATLAB, netCDF "
        "or HDF5); or another run's directory or checkpoint. From Python, also a function of x, "
        "(x, eta), a Field, a Run or a DataArray.", only="bkdv")
    initial_type: str | None = _start(
        None, values.choice("pulse", "periodic", "step"), "pulse|periodic|step",
        "Whether the data is a pulse, which is zero beyond its ends; one period of a wave; or a "
        "step, which keeps the levels of its two ends.",
        only="bkdv", shown="judged from the data")
    initial_x: str | None = _start(
        None, values.column, "NAME",
        "The table's column or variable for x: its name, or a column's number from 1.",
        only="bkdv", shown="x, or the first")
    initial_eta: str | None = _start(
        None, values.column, "NAME", "The same for η.", only="bkdv", shown="eta, or the second")
    initial_interpolate: bool | None = _start(
        None, values.flag, "",
        "Interpolate a table whose x is unevenly spaced, or which has missing values.", only="bkdv")
    initial_cutoff: float | None = _start(
        None, values.positive, "NUMBER",
        "The wavenumber above which a table's waves are removed as noise.",
        only="bkdv", shown="from a pulse's noise; none if periodic")
    wavenumber: tuple[float, ...] = _start(
        (1.0,), values.wavenumbers, "LIST",
        "α of each soliton (12a₂α²/a₁) sech²(α(x − x₀)), or of Gardner's with the speed 4a₂α².",
        only="bkdv")
    amplitude: tuple[float, ...] | None = _start(
        None, values.heights, "LIST", "The height of each soliton, with its sign.", only="bkdv",
        shown="from -wavenumber")
    position: tuple[float, ...] | None = _start(
        None, values.number_list, "LIST", "x₀ of each soliton.", only="bkdv", shown="0")

    dm_size: int | None = _grid(
        None, values.integer(1), "N", "A fixed number of grid points, such as 2^15.",
        shown="chosen and adapted")
    dm_bounds: tuple[float, float] | None = _grid(
        None, values.bounds, "A,B",
        "A fixed periodic box, such as -400pi,400pi, with points x_j = A + j(B − A)/N.",
        shown="chosen and adapted")
    dm_type: Literal["auto", "global", "blocks"] = _grid(
        "auto", values.choice("auto", "global", "blocks"), "auto|global|blocks",
        "Take steps with one distributed transform, or in overlapping blocks that fit the cache. "
        "auto takes blocks where they are both right and faster.", resume="free")
    dm_dealias: bool = _grid(
        False, values.flag, "", "Remove aliasing from products by the 2/3 rule.")
    dm_tol: float | None = _grid(
        None, values.tolerance, "NUMBER",
        "What may be neglected, relative to the wave's height: at the top of the spectrum, at the "
        "ends of an automatic box, and at the edges of the window and of blocks.",
        shown="that of -ts_rtol, or 1e-7")
    dm_absorb: float = _grid(
        0.0, values.non_negative, "WIDTH",
        "The width of a layer at the back of the box that absorbs the tail; 0 for no layer.")
    dm_keep: float = _grid(
        100.0, values.positive, "DISTANCE",
        "How much an automatic box keeps behind the wave, ahead of the absorbing layer.")
    dm_max_memory: int | None = _grid(
        None, values.memory, "SIZE", "The most memory that the grid may take, such as 2G.",
        resume="forgotten", shown="what is available")

    ts_type: str | None = _stepping(
        None, values.word, "METHOD",
        "ifrk4 (the paper's scheme), etdrk4 or etdrk5; or etdrk4s or etdrk5s, which carry the "
        "slope of the nonlinear term from step to step.",
        shown="etdrk4s, or etdrk4 with -ts_dt")
    ts_dt: float | None = _stepping(
        None, values.positive, "TIME", "A fixed time step.", resume="free", shown="adaptive")
    ts_rtol: float | None = _stepping(
        None, values.tolerance, "NUMBER", "The relative tolerance of the adaptive step.",
        resume="free", shown="chosen by the solver")
    ts_frame: str = _stepping(
        "auto", values.choice("auto", "moving", "lab"), "auto|moving|lab",
        "The frame to step in. Output is in laboratory coordinates in every case.")
    ts_window: Literal["auto", "on", "off"] = _stepping(
        "auto", values.choice("auto", "on", "off"), "auto|on|off",
        "Take short steps only in a window round the waves, and long ones in the tail: where that "
        "is faster, wherever it is accurate, or never.", resume="free")
    ts_max_time: float | None = _stepping(
        None, values.non_negative, "TIME", "The time at which the run ends.",
        resume="free", shown=", ".join(f"{end:g} for {name}" for name, end in END_TIME.items()))
    ts_max_steps: int | None = _stepping(
        None, values.integer(0), "N", "Stop after this many steps; the run can be resumed.",
        resume="forgotten")
    ts_convergence_estimate: bool = _stepping(
        False, values.flag, "", "Repeat the run more finely, and report error bars.")

    o: str | None = _output(None, values.path, "DIRECTORY", "The run directory.", shown="run")
    overwrite: bool = _output(
        False, values.flag, "", "Replace a run in that directory. Other files there stay.",
        resume="forgotten")
    output_times: tuple[float, ...] = _output(
        (), values.times, "LIST", "Times at which to keep a checkpoint, besides the last.",
        resume="free")
    output_interval: float | None = _output(
        None, values.positive, "TIME", "Keep a checkpoint at every multiple of this time.",
        resume="free")
    history_interval: float | None = _output(
        None, values.positive, "TIME", "The time between rows of the history.",
        shown="about 200 rows")

    checkpoint_every: float = _job(
        1800.0, values.duration, "DURATION", "The wall-clock time between rolling checkpoints.",
        resume="free")
    max_wall_time: float | None = _job(
        None, values.positive_duration, "DURATION",
        "After this wall-clock time, write a checkpoint and exit with status 75.",
        resume="forgotten")
    threads: int = _job(
        1, values.integer(1, 1024), "N", "Compute threads for each rank.", resume="forgotten")
    ts_monitor: bool = _job(False, values.flag, "", "Print a line a step.", resume="forgotten")
    log_view: bool = _job(
        False, values.flag, "", "At the end, print the time in transforms, communication and I/O.",
        resume="forgotten")
    quiet: bool = _job(False, values.flag, "", "Print only warnings or errors.", resume="forgotten")
    dry_run: bool = _job(
        False, values.flag, "", "Estimate the grid, memory, run time and rank count, and stop.",
        resume="forgotten")
    options_file: str | None = _job(
        None, values.path, "FILE", "Read options from a file. The command line overrides it.",
        resume="forgotten")

    @property
    def end_time(self) -> float:
        """-ts_max_time, which `for_command` and `for_resume` have filled in."""
        return self.ts_max_time or 0.0

    def to_json(self) -> dict[str, Any]:
        """Every option as a value that JSON can hold. A function becomes a short description."""
        return {name: _jsonable(getattr(self, name)) for name in TABLE}
# fmt: on


TABLE: dict[str, Entry] = {item.name: item.metadata["entry"] for item in fields(Options)}

# What people call an option when they have not looked it up.
_GUESSES = {
    "epsilon": "eps", "dt": "ts_dt", "n": "dm_size", "output": "o", "out": "o", "tol": "ts_rtol",
    "tmax": "ts_max_time", "t": "ts_max_time", "time": "ts_max_time", "method": "ts_type",
}  # fmt: skip


def unknown(name: str) -> InputError:
    """The refusal of a name that is not in the table, with the nearest that is."""
    guesses = _GUESSES | {known.partition("_")[2]: known for known in TABLE if known[2:3] == "_"}
    guesses |= {known: known for known in TABLE}
    close = closest(name, guesses)
    remedy = f"Did you mean -{guesses[close]}?" if close else "-help lists the options."
    return InputError(f"unknown option {quoted('-' + name)}. {remedy}")


def entry(name: str) -> Entry:
    """The table's entry for `name`. An unknown name is refused."""
    if name not in TABLE:
        raise unknown(name)
    return TABLE[name]


def parse_value(name: str, value: object) -> Any:
    """The checked value of one option."""
    return entry(name).value(name, value)


def overlay(under: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """Options `over` laid on `under`. A fixed step replaces a tolerance, and the reverse."""
    rivals = {"ts_dt", "ts_rtol"} if {"ts_dt", "ts_rtol"} & over.keys() else set()
    return {name: value for name, value in under.items() if name not in rivals} | dict(over)


def for_command(command: str, given: Mapping[str, Any]) -> Options:
    """The options of a new run, with `perturbation`, `ts_max_time` and `o` always filled in."""
    if command not in END_TIME:
        raise InputError(f"there is no problem {quoted(command)}. Use {' or '.join(END_TIME)}.")
    for name in given:
        if command not in (commands := entry(name).commands):
            raise InputError(f"-{name} is an option of {commands[0]}, not {command}. Leave it out.")
    defaults: dict[str, Any] = {
        "perturbation": "none" if given.keys() & {"damping", "source"} else "burgers",
        "ts_max_time": END_TIME[command],
        "o": "run",
    }
    options = Options(**(defaults | dict(given)))
    check_not_both(given)
    _check_solitons(options)
    _check_stepping(options, given)
    return options


def for_resume(stored: Mapping[str, Any], given: Mapping[str, Any]) -> Options:
    """The options of a resumed run: those `stored` by `Options.to_json`, and what may change."""
    try:
        kept = {
            name: parse_value(name, stored[name])
            for name, row in TABLE.items()
            if row.resume != "forgotten" and stored.get(name) is not None
        }
    except InputError as error:
        raise InputError(f"the options stored in the run are damaged. {error}") from None
    before = Options(**kept).to_json()
    changes = {name: value for name, value in given.items() if entry(name).resume != "fixed"}
    for name, value in given.items():
        old, new = before[name], _jsonable(value)
        if name in FUNCTIONS_OF_TIME and isinstance(old, dict):
            if callable(value) and "edges" in old:
                # parkdv.theory.varying checks the function against its table, and extends that.
                changes[name] = old | {"function": value}
            elif value == {"path": old.get("path")}:
                continue
        if isinstance(value, Pointwise) and old == new:
            changes[name] = value
        if name not in changes and old != new:
            was = "without it" if old is None else f"with {quoted(_name_of(old))}"
            raise InputError(
                f"resume cannot change -{name} to {quoted(_name_of(new))}: the run was made {was}. "
                "Leave it out, or start a new run (bkdv -initial RUN takes this one's last field)."
            )
    options = Options(**overlay(kept, changes))
    _check_stepping(options, given)
    return options


def _jsonable(value: object) -> Any:
    if isinstance(value, PythonData):
        return value.description
    if callable(value):
        name = getattr(value, "__name__", type(value).__name__)
        return getattr(value, "spec", f"Python function {name}")
    return list(value) if isinstance(value, tuple) else value


def _name_of(value: object) -> object:
    """A tabulated function is known by its name."""
    return value.get("name", value.get("path", "a table")) if isinstance(value, dict) else value


def check_not_both(given: Mapping[str, Any]) -> None:
    if "wavenumber" in given and "amplitude" in given:
        raise InputError("-amplitude and -wavenumber each fix the solitons. Give one of them.")


def _check_solitons(options: Options) -> None:
    name = "-amplitude" if options.amplitude else "-wavenumber"
    count, placed = len(options.amplitude or options.wavenumber), len(options.position or (0.0,))
    if options.initial != "soliton":
        is_described = options.amplitude or options.position is not None
        if is_described or options.wavenumber != Options.wavenumber:
            raise InputError(
                f"{name} and -position describe solitons, but -initial gives other data. "
                "Leave them out."
            )
    elif options.nonlinearity == 0 and options.cubic == 0:
        raise InputError("with -nonlinearity 0 there is no soliton. Give other -initial data.")
    elif options.dispersion == 0:
        raise InputError("with -dispersion 0 there is no soliton. Give other -initial data.")
    elif count != placed:
        raise InputError(
            f"each soliton needs one {name} and one -position, and these number {count} and "
            f"{placed}. Give as many of each; in a list, write decimals with a point."
        )


def _check_stepping(options: Options, given: Mapping[str, Any]) -> None:
    if "ts_dt" in given and "ts_rtol" in given:
        raise InputError("-ts_dt fixes the step, and -ts_rtol adapts it. Give one of them.")
    last, end = max(given.get("output_times", ()), default=0.0), options.ts_max_time
    # A list made by arithmetic may pass the end by a rounding error.
    if end is not None and last > end * (1 + 1e-12):
        raise InputError(
            f"-output_times asks for {last:.13g}, but the run ends at {end:.13g}. "
            "Raise -ts_max_time, or leave that time out."
        )
