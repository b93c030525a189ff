"""The files that a command writes: checked before the work, and never the cause of its loss."""

import os
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from iouc.errors import DataError, IoucError
from iouc.files.atomic import check_writable

if TYPE_CHECKING:
    from iouc.comparison import Comparison

_BEGINNINGS = {"--report": b"<", "--save": b"{"}
_PROBE_BYTES = 200


def check_destinations(outputs: Iterable[tuple[str, str | Path | None]], sources: Iterable[Path]) -> None:
    """Refuse a flag's file if it cannot be written, or if writing it would destroy something."""
    taken = dict.fromkeys(sources, "is one of the files that this command reads")
    for flag, path in outputs:
        if path is None:
            continue
        file = check_writable(path)
        for other, use in taken.items():
            if _same(file, other):
                raise DataError(f"{flag} {path} {use}, so it was not overwritten. Choose another name.")
        _check_replaceable(flag, file)
        if not file.exists():
            _try_creating(file)
        taken[file] = f"is also the file for {flag}"


def unused_name(file: Path) -> Path:
    """`file`, or else the first of ``name-2``, ``name-3``, … that does not exist."""
    names = (file if number == 1 else file.with_stem(f"{file.stem}-{number}") for number in count(1))
    return next(name for name in names if not os.path.lexists(name))


def rescue(result: "Comparison") -> Path | None:
    """Save `result` wherever that can be done."""
    for folder in (Path.cwd, Path.home, lambda: Path(tempfile.gettempdir())):
        with suppress(OSError, IoucError, RuntimeError):
            result.save(file := unused_name(folder() / "iouc-result.json"))
            return file
    return None


def _same(one: Path, other: Path) -> bool:
    with suppress(OSError):
        return one.samefile(other)
    return os.path.normcase(os.path.realpath(one)) == os.path.normcase(os.path.realpath(other))


def _check_replaceable(flag: str, file: Path) -> None:
    """A report replaces a page, and a result replaces a result. Anything else is a slip, such as another data file."""
    if flag not in _BEGINNINGS or not file.is_file():
        return
    with file.open("rb") as stream:
        start = stream.read(_PROBE_BYTES).lstrip(b"\xef\xbb\xbf \t\r\n")
    is_result = b'"iouc result"' in start
    if start and not (start.startswith(_BEGINNINGS[flag]) and is_result == (flag == "--save")):
        kind = "a saved result" if flag == "--save" else "a web page"
        raise DataError(
            f"{flag} {file} already exists and is not {kind}, so it was left as it is. Choose another name."
        )


def _try_creating(file: Path) -> None:
    """Permissions do not tell of a read-only disk or a special folder, and only trying does."""
    try:
        with tempfile.TemporaryFile(dir=Path(os.path.realpath(file)).parent):
            pass
    except OSError as error:
        raise DataError(f"{file} cannot be written: {error.strerror}. Choose another place.") from None
