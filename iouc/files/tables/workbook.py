"""A grid from a sheet of an .xlsx workbook."""

import datetime as dt
import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice, repeat
from typing import Any

import numpy as np

from iouc import checks
from iouc.errors import DataError, IoucError
from iouc.files.tables.grid import Grid, grid_of
from iouc.files.tables.patterns import VALUES, kind_of, name_key
from iouc.files.text import refuse_large

SHEET_ROWS = 1_048_576
_HEAD = 200
_UNCALCULATED = re.compile(rb"(?:</f>|<f[^<>]{0,200}/>)(?:<v ?/>|<v></v>)?</c>")
_FIRST_MONTHS = (dt.datetime(1899, 12, 30), dt.datetime(1900, 3, 1))


def read_workbook(name: str, data: bytes, sheet: str | int | None, wanted: Sequence[str]) -> Grid:
    """The grid of the named sheet; or of the only one that has the `wanted` columns, or any values."""
    with _damage_explained(name):
        uncalculated = _inspect(name, data)
        book = _open(data, values=True)
        title = _chosen(name, book, sheet, wanted)
        formulas = _rows(_open(data, values=False)[title]) if uncalculated else repeat(())
        return _grid(name if len(book.worksheets) == 1 else f'{name}, sheet "{title}"', book[title], formulas)


def sheet_names(name: str, data: bytes) -> list[str]:
    """The names of the workbook's sheets."""
    with _damage_explained(name):
        _inspect(name, data)
        return list(_open(data, values=True).sheetnames)


@contextmanager
def _damage_explained(name: str) -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # It warns of styles and extensions that it cannot keep.
        try:
            yield
        except (IoucError, MemoryError):
            raise
        except Exception as error:  # openpyxl has no error of its own for a damaged file.
            raise DataError(
                f"{name} is damaged, or is not an .xlsx workbook ({type(error).__name__}: {error}). "
                "Open it in a spreadsheet and save it again as .xlsx or CSV."
            ) from None


def _inspect(name: str, data: bytes) -> bool:
    """Refuse what is too large or no workbook, and tell whether any formula may lack its value."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        # zipfile never unpacks more than a member's declared size, so a false one gains nothing.
        refuse_large(sum(member.file_size for member in archive.infolist()), f"{name}, once unpacked,")
        if "[Content_Types].xml" not in archive.namelist() or "xl/workbook.bin" in archive.namelist():
            raise DataError(f"{name} is a zip archive, an .ods or an .xlsb file. Save the table as .xlsx or CSV.")
        for member in archive.namelist():
            if member.startswith("xl/worksheets/"):
                with archive.open(member) as stream:
                    tail = b""
                    while block := stream.read(1 << 22):
                        if b"<f" in (text := tail + block) and _UNCALCULATED.search(text):
                            return True
                        tail = block[-300:]
    return False


def _open(data: bytes, values: bool) -> Any:
    import openpyxl

    return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values, keep_links=False)


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # Some programs record a wrong size, and openpyxl would stop at it.
    return islice(sheet.iter_rows(values_only=True), SHEET_ROWS)


def _chosen(name: str, book: Any, sheet: str | int | None, wanted: Sequence[str]) -> str:
    titles = [each.title for each in book.worksheets]
    if sheet is not None:
        same = [title for title in titles if name_key(title) == name_key(str(sheet))]
        if isinstance(sheet, str) and same:
            return sheet if sheet in titles else same[0]
        if str(sheet).isdecimal() and 1 <= int(sheet) <= len(titles):
            return titles[int(sheet) - 1]
        if same:
            return same[0]
        raise DataError(f"{name} has no sheet {sheet!r}.{checks.suggestion(sheet, titles)} Its sheets: {titles}.")
    if len(titles) > 1:
        titles = _likeliest(book, wanted)
    if len(titles) > 1:
        raise DataError(
            f'{name} has several sheets that could be meant: {titles}. Give one, as in sheet="{titles[0]}".'
        )
    return titles[0]


def _likeliest(book: Any, wanted: Sequence[str]) -> list[str]:
    keys, merits = set(map(name_key, wanted)), {}
    for sheet in book.worksheets:
        cells = [_text(value) for row in islice(_rows(sheet), _HEAD) for value in row if value is not None]
        several_values = sum(kind_of(cell) in VALUES for cell in cells[:5000]) > 1
        named = len(keys & set(map(name_key, cells)))
        merits[sheet.title] = (named, several_values, bool(cells), sheet.sheet_state == "visible")
    return [title for title, merit in merits.items() if merit == max(merits.values())]


def _grid(name: str, sheet: Any, formulas: Iterator[tuple[Any, ...]]) -> Grid:
    numeric: list[bytes] = []

    def records() -> Iterator[list[str]]:
        for row, written in zip(_rows(sheet), formulas, strict=False):
            values = list(row)
            for place, formula in enumerate(written):
                if values[place] is None and formula is not None and '""' not in str(formula):
                    values[place] = formula if isinstance(formula, str) else "={formula}"
            while values and values[-1] is None:
                values.pop()
            numeric.append(bytes([type(value) in (int, float) for value in values]))
            yield list(map(_text, values))

    grid = grid_of(name, records())
    width = grid.cells.shape[1]
    flags = b"".join(numeric[row - 1][:width].ljust(width, b"\0") for row in grid.rows.tolist())
    return replace(grid, typed=np.frombuffer(flags, bool).reshape(grid.cells.shape))


def _text(value: Any) -> str:
    """A cell's value as text that has one reading."""
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, dt.datetime) and _FIRST_MONTHS[0] <= value < _FIRST_MONTHS[1]:
        value -= dt.datetime(1899, 12, 31)  # Excel shows a duration of over a day, in a clock's format, as 1900.
    if isinstance(value, dt.timedelta):
        seconds, micro = divmod(abs(value) // dt.timedelta(microseconds=1), 10**6)
        clock = f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}" + (f".{micro:06}" if micro else "")
        return "-" * (value < dt.timedelta()) + clock
    return "" if value is None else str(value).replace("\u200b", "").replace("\ufeff", "")
