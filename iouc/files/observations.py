"""Observations from a table as people save it."""

import io
from collections.abc import Sequence
from typing import Any

import pandas as pd

from iouc.errors import DataError
from iouc.files.text import FilePath, read_text


def read(path: FilePath, column: str | Sequence[str] | None = None, sheet: str | int | None = None) -> Any:
    """A column of a clean CSV file, indexed by row number; or a DataFrame, for a list of columns."""
    table = pd.read_csv(io.StringIO(read_text(path)), float_precision="round_trip")
    table.index = pd.RangeIndex(2, len(table) + 2, name="row")
    if column is None and table.shape[1] != 1:
        raise DataError(f"{path} has several columns. Choose one of {list(table)}.")
    return table[table.columns[0] if column is None else column]
