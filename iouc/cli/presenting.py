"""Print a comparison, and write the files that were asked for."""

from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from iouc.cli.console import Console
from iouc.cli.stages import Stage
from iouc.comparison import Comparison
from iouc.errors import DataError, IoucError
from iouc.report import text
from iouc.studies.destinations import check_destinations, rescue
from iouc.studies.inputs import described


def check_outputs(options: Namespace, sources: Iterable[Path], checkpoints: Iterable[Path] = ()) -> None:
    """Refuse a bad ``--report``, ``--save`` or ``--checkpoint`` before the work."""
    outputs = [(f"--{flag}", getattr(options, flag, None)) for flag in ("save", "report")]
    check_destinations([*(("--checkpoint", file) for file in checkpoints), *outputs], sources)


def present(
    result: Comparison,
    options: Namespace,
    console: Console,
    *,
    title: str | None = None,
    description: str | None = None,
    tolerance: float | None = None,
    earlier: Stage | None = None,
) -> None:
    """Save, print and report `result`."""
    result = result._described(title=title, description=description)

    def words() -> str:
        stages = (
            [f"1. The {earlier.kind}.", earlier.words, "2. The comparison, on fresh random numbers."] if earlier else []
        )
        advice = ["What to do next:", result.advise(tolerance).summary()] if len(result.subset) > 1 else []
        return text.paragraphs(text.label(title or ""), *stages, result.summary(), *advice)

    def data() -> dict[str, Any]:
        inputs = {name: described(model) for name, model in result.design.inputs.items()}
        more = {"inputs": inputs, "advice": result.advise(tolerance).to_dict(), "report": options.report}
        return result.to_dict() | more | ({earlier.kind: earlier.data} if earlier else {})

    with delivering(result, options, console):
        console.result(words, data)
        if options.report is not None:
            result.to_html(options.report, tolerance=tolerance)
            console.note(f"Wrote the report {options.report}")


@contextmanager
def delivering(result: Comparison, options: Namespace, console: Console) -> Iterator[None]:
    """Save `result` first. If a file or the printing fails, and the runs are in no file, put them in one."""
    kept, failure = getattr(options, "saved", None), None
    if getattr(options, "save", None) is not None:
        try:
            result.save(options.save)
        except IoucError as error:
            failure = error
        else:
            kept = options.save
    try:
        yield
        if failure is not None:
            raise failure
    except BaseException as error:
        kept = kept or rescue(result)
        safe = f"The result is saved in {kept}: `iouc report` makes a report from it." if kept else ""
        if isinstance(error, IoucError):
            raise DataError(f"{error} {safe}".strip()) from None
        console.note(safe)
        raise
    if getattr(options, "save", None) is not None:
        console.note(f"Saved the result in {options.save}")


def duration(seconds: float) -> str:
    """A rough time, in the largest unit that suits it."""
    for unit, size in (("days", 86_400), ("hours", 3600), ("minutes", 60), ("seconds", 1)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.{1 if seconds < 10 * size else 0}f} {unit}"
    return f"{seconds:.2g} seconds" if seconds >= 0.01 else "0.01 seconds"
