"""A file as named columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from iouc import checks
from iouc.errors import ArgumentError, DataError, warn
from iouc.files.tables.column import Column, clipped, listed, rows_listed
from iouc.files.tables.delimited import read_delimited
from iouc.files.tables.grid import Grid
from iouc.files.tables.header import find_header
from iouc.files.tables.layout import Layout
from iouc.files.tables.patterns import VALUES, Kind, is_comment, kind_of, name_key
from iouc.files.tables.workbook import read_workbook
from iouc.files.text import FilePath, read_bytes

ZIP = b"PK\x03\x04"
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old Excel (.xls) workbook, or one with a password",
    b"%PDF": "a PDF",
    b"\x1f\x8b": "compressed with gzip",
    b"PAR1": "a Parquet file",
}
_SAMPLE = 200
_FOOTER_ROWS = 20


@dataclass(frozen=True, eq=False)
class Table:
    """The rows of data under a header. Columns go by their place, from 0; one with no heading has the name ""."""

    body: Grid
    names: list[str]
    header_row: int | None
    layout: Layout
    found: dict[str, Any] = field(default_factory=dict, init=False)
    """What was worked out from the whole table for one column, kept for the others."""

    def __str__(self) -> str:
        return self.body.name

    def column(self, place: int) -> Column:
        """The column at `place`."""
        body = self.body
        typed = np.zeros(len(body.rows), bool) if body.typed is None else body.typed[:, place]
        return Column(body.name, self.names[place] or f"column {place + 1}", body.cells[:, place], body.rows, typed)

    def used(self) -> list[int]:
        """The places of the columns that hold anything."""
        return np.flatnonzero((self.body.cells != "").any(axis=0)).tolist()

    def kind(self, place: int) -> Kind:
        """What most of the first cells of a column are, blanks and spoiled values aside."""
        cells = self.body.cells[:, place]
        start = cells[:_SAMPLE] if (cells[:_SAMPLE] != "").any() else cells[cells != ""][:_SAMPLE]
        kinds = list(map(kind_of, start.tolist()))
        return max((Kind.DOUBTFUL, *VALUES, Kind.TEXT), key=lambda kind: kinds.count(kind) * (kind != Kind.DOUBTFUL))

    def matches(self, name: str) -> list[int]:
        """The places of the columns called `name`: exactly if there are any, otherwise whatever the letter case."""
        exact = [place for place, each in enumerate(self.names) if each and each == name]
        key = name_key(name)
        return exact or [place for place, each in enumerate(self.names) if each and name_key(each) == key]

    def find(self, column: str | int) -> int:
        """The place of a column that is given by its name, or by its position from 1."""
        places = self.matches(str(column))
        position = int(column) if re.fullmatch(r"[0-9]{1,9}", str(column)) else 0
        if 1 <= position <= len(self.names) and not (places and isinstance(column, str)):
            return position - 1
        if len(places) > 1:
            raise DataError(
                f'{self} has {len(places)} columns called "{column}" (positions {listed([p + 1 for p in places])}). '
                "Rename them, or give the position of the one that you mean."
            )
        if not places:
            near = checks.suggestion(column, filter(None, self.names))
            raise DataError(f"{self} has no column {column!r}.{near} {self.contents()}")
        return places[0]

    def contents(self) -> str:
        """A sentence that lists the columns."""
        if self.header_row is None:
            return (
                f"No header was found, so its columns go by position, 1 to {len(self.names)}. "
                f"If it has one, give its row, as in header={self.body.rows[0]}."
            )
        names = listed([f'"{clipped(name)}"' for name in self.names if name], 30)
        guess = ' Its code page was guessed: give another as in encoding="cp1251".' * self.body.guessed
        return f"Its header, in row {self.header_row}, has {names}.{guess}"


def open_table(path: FilePath, layout: Layout, wanted: Sequence[str] = ()) -> Table:
    """The table in a file, whose format is told from its content. The `wanted` names help to find its header."""
    grid = _grid(str(path), read_bytes(path), layout, wanted)
    grid = grid.take(~np.isin(grid.rows, layout.skip))
    if not grid.rows.size:
        raise DataError(f"{grid.name} is empty. Check that it is the right file, and that it was saved.")
    header, start = find_header(grid, layout.header, wanted)
    body = _without_notes(grid.take(slice(start, None)))
    if not body.rows.size:
        raise DataError(f"{grid.name} has a header and no rows of data. Check that it is the right file.")
    if header is None:
        table = Table(body, [""] * grid.cells.shape[1], None, layout)
        _check_widths(table, int(np.bincount(body.widths).argmax()))
    else:
        table = Table(body, grid.cells[header].tolist(), int(grid.rows[header]), layout)
        _check_widths(table, int(grid.widths[header]))
    return table


def _grid(name: str, data: bytes, layout: Layout, wanted: Sequence[str]) -> Grid:
    if data.startswith(ZIP):
        return read_workbook(name, data, layout.sheet, wanted)
    for signature, what in _OTHER_FORMATS.items():
        if data.startswith(signature):
            raise DataError(f"{name} is {what}. Save the table as CSV, or as .xlsx with no password.")
    if layout.sheet is not None:
        raise ArgumentError(f"{name} is a text file, which has no sheets. Leave out sheet={layout.sheet!r}.")
    return read_delimited(name, data, layout, wanted)


def _without_notes(body: Grid) -> Grid:
    """The rows that are neither comments nor sentences set apart below the table."""
    kept = np.ones(len(body.rows), bool)
    for place in np.flatnonzero((body.cells[:, 0] >= "#") & (body.cells[:, 0] < "$")).tolist():
        cells = body.cells[place].tolist()
        kept[place] = not (is_comment(cells[0]) and " " in cells[0]) or any(kind_of(c) in VALUES for c in cells)
    body = body.take(kept)
    for place in range(len(body.rows) - 1, max(len(body.rows) - _FOOTER_ROWS, 0), -1):
        first, *rest = (cell for cell in body.cells[place].tolist() if cell)
        if not (kind_of(first) is Kind.TEXT and " " in first and all(kind_of(cell) is Kind.TEXT for cell in rest)):
            break
        above = body.cells[place - 1].tolist()
        if body.rows[place] - 1 in body.empty and any(kind_of(cell) in VALUES for cell in above):
            warn(f'{body.name}: {rows_listed(body.rows[place:])} ("{clipped(first)}") was left out as a footnote.')
            return body.take(slice(place))
    return body


def _check_widths(table: Table, width: int) -> None:
    """A stray delimiter moves every cell after it into the wrong column."""
    body = table.body
    if body.delimiter is None:
        return
    if body.delimiter == " " and (uneven := np.flatnonzero(body.widths != width)).size:
        raise DataError(
            f"{table}: row {body.rows[uneven[0]]} has {body.widths[uneven[0]]} fields where {width} are expected, and "
            "spaces do not show which is which. Save the table as CSV, or leave the row out, as in "
            f"skip=[{body.rows[uneven[0]]}]."
        )
    suspect = (body.cells[:, width:] != "").any(axis=1)
    if body.delimiter == "," and 0 < width <= len(table.names) and (body.cells[:, width - 1] == "").any():
        suspect |= body.widths > max(width, int(np.bincount(body.widths).argmax()))
    if not suspect.any():
        return
    even = body.take(~suspect)
    usual = [Table(even, table.names, None, table.layout).kind(place) for place in range(len(table.names))]
    for place in np.flatnonzero(suspect).tolist():
        kinds = list(map(kind_of, body.cells[place].tolist()))
        # Words beyond the last column are a note, if no value has moved with them.
        if any(kind is not Kind.BLANK and (kind in VALUES) != (usual[at] in VALUES) for at, kind in enumerate(kinds)):
            shown = clipped(body.delimiter.join(body.cells[place, : body.widths[place]].tolist()))
            raise DataError(
                f"{table}: row {body.rows[place]} ({shown}) has {body.widths[place]} fields where {width} are "
                "expected, so its values may be in the wrong columns. Put quotation marks around any cell that "
                f"holds a {body.delimiter!r}, or give every column a heading."
            )
