"""From the arguments to an exit status."""

import signal
import sys
import threading
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from importlib import import_module

from iouc.cli.arguments import parsed
from iouc.cli.console import Console
from iouc.cli.wording import reworded
from iouc.errors import IoucError

_MISTAKE = 2
_SIGNALLED = 128
_BROKEN_PIPE = 141


class _Ended(KeyboardInterrupt):
    """A request to end, such as a job scheduler sends. It unwinds as Ctrl-C does, so checkpoints are written."""

    def __init__(self, number: int) -> None:
        self.number = number


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command in `argv` (by default, the process's own) and return its exit status."""
    try:
        options = parsed(sys.argv[1:] if argv is None else argv)
    except SystemExit as finished:
        return int(finished.code or 0)
    with Console(options.json, until_exit=argv is None) as console:
        try:
            with _orderly_ending():
                _perform(options, console)
        except KeyboardInterrupt as stop:
            resume = " The same command resumes from the checkpoint." if getattr(options, "checkpoint", None) else ""
            console.note(f"Interrupted.{resume}")
            return _SIGNALLED + getattr(stop, "number", signal.SIGINT)
        except (IoucError, OSError) as error:
            console.error(str(error))
            return _MISTAKE
        except MemoryError:
            console.error("There is not enough memory. Use fewer systems, replications or workers.")
            return _MISTAKE
        return _BROKEN_PIPE if console.reader_left else 0


def _perform(options: Namespace, console: Console) -> None:
    console.reword = partial(reworded, flags=vars(options), of_a_study="study" in options)
    import_module(f"iouc.cli.commands.{options.command}").perform(options, console)


@contextmanager
def _orderly_ending() -> Iterator[None]:
    def end(number: int, frame: object) -> None:
        raise _Ended(number)

    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    is_main = threading.current_thread() is threading.main_thread()
    ours = [number for number in numbers if is_main and signal.getsignal(number) == signal.SIG_DFL]  # nohup stays
    for number in ours:
        signal.signal(number, end)
    try:
        yield
    finally:
        for number in ours:
            signal.signal(number, signal.SIG_DFL)
