"""One column's cells, with what a message needs to point at them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from iouc.arrays import Bools, Ints, Values
from iouc.errors import DataError


@dataclass(frozen=True, eq=False)
class Column:
    """Cells as text, the rows that they came from, and which of them a workbook holds as numbers."""

    source: str
    name: str
    cells: Values
    rows: Ints
    typed: Bools

    def __str__(self) -> str:
        return f'{self.source}, column "{clipped(self.name)}"'

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, which: slice | Bools) -> "Column":
        """The column with only some of its rows."""
        if not isinstance(which, slice) and which.all():
            return self
        return replace(self, cells=self.cells[which], rows=self.rows[which], typed=self.typed[which])

    def among(self, texts: tuple[str, ...]) -> Bools:
        """Where the cell is one of `texts`."""
        found = np.ones(len(self), bool)
        if not any(text[:1].isdecimal() for text in texts):
            found = ~self.starts_with_digit()  # Most cells do, and need no closer look.
        found[found] = list(map(set(texts).__contains__, self.cells[found].tolist()))
        return found

    def starts_with_digit(self) -> Bools:
        """Where the cell begins with 0 to 9."""
        return (self.cells >= "0") & (self.cells < ":")

    def cite(self, place: int) -> str:
        """The cell at `place` and its row."""
        return f'"{clipped(self.cells[int(place)])}" in row {self.rows[place]}'

    def error(self, place: int, problem: str) -> DataError:
        """The error that the cell at `place` has a `problem`."""
        return DataError(f"{self}: {self.cite(place)} {problem}")


def clipped(text: str) -> str:
    """`text` on one line and short enough for a message."""
    text = "".join(character if character.isprintable() else " " for character in text[:61])
    return text if len(text) <= 60 else text[:57] + "..."


def listed(items: Sequence[object] | Ints, most: int = 5) -> str:
    """The first few `items`, and how many more there are."""
    shown = ", ".join(map(str, items[:most]))
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def rows_listed(rows: Ints) -> str:
    """``row 3`` or ``rows 3, 7``."""
    return f"row{'s' * (len(rows) > 1)} {listed(rows)}"
