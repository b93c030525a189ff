"""A sheet as a rectangle of text, before anything is known of its header."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import Any

import numpy as np

from iouc import limits
from iouc.arrays import Bools, Ints, Values
from iouc.errors import DataError

# NumPy's strings take a quarter of the memory of Python's, but NumPy 2.0 mismanages the memory of long ones.
TEXT: Any = np.dtypes.StringDType() if np.lib.NumpyVersion(np.__version__) >= "2.4.0" else object
_BYTES_A_CELL = 8
_ROWS_AT_ONCE = 500  # few enough that the rows are freed before the garbage collector's older generations see them


@dataclass(frozen=True, eq=False)
class Grid:
    """The rows that are not empty, with each cell trimmed."""

    name: str
    """The file, and the sheet if there are several, for messages."""
    cells: Values
    rows: Ints
    """Each row's number, as a spreadsheet shows it."""
    widths: Ints
    """How many fields each row had, counting empty ones."""
    empty: Ints
    """The numbers of the empty rows."""
    typed: Bools | None = None
    """Where a workbook holds a number, whose text is then Python's and has no doubtful separator."""
    delimiter: str | None = None
    guessed: bool = False
    """Whether the code page is a guess."""

    def take(self, which: slice | Bools) -> "Grid":
        """The grid with only some of its rows."""
        if not isinstance(which, slice) and which.all():
            return self
        typed = None if self.typed is None else self.typed[which]
        return replace(self, cells=self.cells[which], rows=self.rows[which], widths=self.widths[which], typed=typed)


def grid_of(name: str, records: Iterable[Sequence[str]]) -> Grid:
    """The grid whose rows, numbered from 1, are `records`."""
    records = iter(records)
    pieces: list[Values] = [np.empty(0, TEXT)]
    lengths = [np.empty(0, np.int64)]
    count = width = 0
    while chunk := list(islice(records, _ROWS_AT_ONCE)):
        lengths.append(np.fromiter(map(len, chunk), np.int64, len(chunk)))
        count, width = count + len(chunk), max(width, int(lengths[-1].max()))
        refuse_many_cells(name, count * max(width, 1))
        pieces.append(np.array(list(map(str.strip, chain.from_iterable(chunk))), TEXT))
    widths = np.concatenate(lengths)
    cells = _rectangle(pieces, lengths, count, width)
    filled = cells != ""
    used = np.flatnonzero(filled.any(axis=0))
    kept, numbers = filled.any(axis=1), np.arange(1, count + 1)
    return Grid(name, cells[:, : used[-1] + 1 if used.size else 0], numbers, widths, numbers[~kept]).take(kept)


def _rectangle(pieces: list[Values], lengths: list[Ints], count: int, width: int) -> Values:
    """The pieces padded to one width. Each is freed once it is copied."""
    cells = np.full((count, width), "", TEXT)
    while pieces:
        piece, widths = pieces.pop(), lengths.pop()
        rows = cells[count - len(widths) : count]
        if piece.size == rows.size:
            rows[...] = piece.reshape(rows.shape)
        else:
            rows[np.arange(width) < widths[:, None]] = piece
        count -= len(widths)
    return cells


def refuse_many_cells(name: str, count: int) -> None:
    """A small file can describe a huge rectangle, by one very long row or one distant cell."""
    limit = limits.FILE_BYTES // _BYTES_A_CELL
    if count > limit:
        raise DataError(
            f"{name} has more than the limit of {limit:,} cells (rows × the longest row). "
            "Copy the columns that you need to a new file."
        )
