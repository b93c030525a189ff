"""The progress bar."""

import os
import sys
from contextlib import suppress
from importlib.util import find_spec
from typing import Any

from iouc.errors import ArgumentError


def wants_bar(progress: object) -> bool:
    """What `progress` says; or, for None, whether a person is watching standard error."""
    if progress not in (None, True, False):
        raise ArgumentError(f"progress must be True, False or None, not {progress!r}.")
    if progress is None:
        return _in_notebook() or (hasattr(sys.stderr, "isatty") and sys.stderr.isatty())
    return bool(progress) and sys.stderr is not None


def open_bar(total: int | None, unit: str = "runs") -> Any:
    """A tqdm bar that counts `unit`, with the time left where their `total` is known."""
    if _in_notebook() and find_spec("ipywidgets"):
        from tqdm.notebook import tqdm
    else:
        from tqdm import tqdm

    # Systems differ in cost and workers report in bursts, so the overall mean rate forecasts best.
    return tqdm(total=total, desc="Simulating", unit=f" {unit}", smoothing=0, miniters=0, leave=False, **_size())


def skip(bar: Any, runs: int) -> None:
    """Count runs that came from a checkpoint, without letting them flatter the rate."""
    bar.initial += runs
    bar.update(runs)


def _size() -> dict[str, int]:
    """tqdm draws nothing on a terminal that reports no size, as some in containers do."""
    with suppress(AttributeError, OSError, ValueError):
        if 0 in os.get_terminal_size(sys.stderr.fileno()):
            return {"ncols": 80, "nrows": 24}
    return {}


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return hasattr(ipython.get_ipython(), "kernel") if ipython and hasattr(ipython, "get_ipython") else False
