"""parkdv's own errors. Each names the cause and the remedy, and has an exit status."""

EXIT_RESUMABLE = 75
"""The exit status of a run that stopped early and can be resumed (EX_TEMPFAIL)."""


class ParkdvError(Exception):
    """A failure that the user can act on. The command line prints it without a traceback."""

    exit_status = 1


class InputError(ParkdvError, ValueError):
    """An option, a file or a run directory that cannot be used as given."""

    exit_status = 2


class NumericsError(ParkdvError, ArithmeticError):
    """The solution blew up, or the step control could not meet its tolerance."""

    exit_status = 3


class RangeWarning(UserWarning):
    """A formula was evaluated where its small parameter is not small, or a field beyond its box."""
