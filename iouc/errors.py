"""Every deliberate error and warning."""

import inspect
import warnings


class IoucError(Exception):
    """The base of every deliberate error."""


class DataError(IoucError, ValueError):
    """Observations, outputs or a file cannot be used as they are."""


class ArgumentError(IoucError, ValueError):
    """An argument or a setting is not valid."""


class SimulationError(IoucError):
    """The simulator raised an exception, or did not return a finite number."""


class IoucWarning(UserWarning):
    """An assumption behind the result is in doubt."""


def warn(message: str) -> None:
    """Issue an `IoucWarning` that points at the user's line, however deep in the package it arose."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "iouc":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, IoucWarning, stacklevel=level)
