"""What the user says about a file, where it cannot be told from the file itself."""

from collections.abc import Iterable
from dataclasses import dataclass

from iouc import checks
from iouc.errors import ArgumentError

ONE_COLUMN = "none"
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


@dataclass(frozen=True)
class Layout:
    """The options that every reader shares. None means "tell from the file"."""

    sheet: str | int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: int | None = None
    """The header's row number, or 0 if there is none."""
    skip: tuple[int, ...] = ()


def checked_layout(
    sheet: str | int | None,
    encoding: str | None,
    delimiter: str | None,
    decimal: str | None,
    header: int | bool | None,
    skip: int | Iterable[int],
) -> Layout:
    """A `Layout` from a public function's arguments."""
    if not isinstance(sheet, str | None):
        sheet = checks.whole_number("sheet (a name, or a position from 1)", sheet, 1)
    if not isinstance(encoding, str | None):
        raise ArgumentError(f'encoding must be a name such as "cp1251", not {encoding!r}.')
    if delimiter is not None:
        delimiter = _DELIMITER_NAMES.get(str(delimiter), str(delimiter))
        if delimiter != ONE_COLUMN and (len(delimiter) != 1 or delimiter in '"\r\n\0' or delimiter.isalnum()):
            raise ArgumentError(f'delimiter must be one character such as ";", or "tab" or "none", not {delimiter!r}.')
    if decimal is not None:
        checks.one_of("decimal mark", decimal, (".", ","))
    if header is False:
        header = 0
    elif header is not None:
        header = 1 if header is True else checks.whole_number("header (a row number, or False for none)", header, 1)
    rows = skip if isinstance(skip, Iterable) and not isinstance(skip, str) else [skip]
    numbers = tuple(checks.whole_number("A row to skip", row, 1) for row in rows)
    return Layout(sheet, encoding, delimiter, decimal, header, numbers)
