"""Observations from a table as people save it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from iouc import checks
from iouc.arrays import Bools, Floats, Ints, Values
from iouc.errors import ArgumentError, DataError, warn
from iouc.files.tables.choice import (
    Names,
    checked_names,
    is_name,
    marked,
    only_column,
    ways_to_read,
    with_numeric_header,
)
from iouc.files.tables.column import Column, rows_listed
from iouc.files.tables.durations import CLOCKS, SECONDS, read_durations
from iouc.files.tables.layout import checked_layout
from iouc.files.tables.numbers import read_numbers
from iouc.files.tables.patterns import BLANKS, IN_WORDS, VALUES, name_key
from iouc.files.tables.shapes import shape_of
from iouc.files.tables.table import Table, open_table
from iouc.files.tables.timestamps import timestamp_gaps
from iouc.files.tables.totals import TOTALS, unlabelled_total, without_labelled_totals
from iouc.files.tables.words import read_flags, read_labels
from iouc.files.text import FilePath

_SERIAL_DATES = (32_874, 54_789)
"""1990 to 2050, in a spreadsheet's days since 1900."""


@dataclass(frozen=True)
class _Options:
    """How cells become values."""

    missing: tuple[str, ...]
    totals: str
    gaps: bool
    dayfirst: bool | None
    unit: str | None
    clock: str | None


def read(
    path: FilePath,
    column: Names | None = None,
    sheet: str | int | None = None,
    *,
    labels: bool | Names = False,
    flags: bool | Names = False,
    gaps: bool = False,
    unit: str | None = None,
    clock: str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    missing: str | Iterable[str] = (),
    totals: str = "refuse",
    skip: int | Iterable[int] = (),
    header: int | bool | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
) -> Any:
    """A column of a CSV, TSV, text or .xlsx file as a Series; or, for a list of columns, a DataFrame.

    The index holds the row numbers that a spreadsheet shows. Rows with a blank are dropped, with a warning. What could
    be read in two ways raises a `DataError` that names the row and the option that settles it.

    - `column`, `sheet`: a name, whatever its letter case, or a position from 1. Needless where there is only one.
    - `labels`, `flags`: the columns (or True for all) to keep as text, and to read as yes or no.
    - `gaps`: turn timestamps into the times between them. `dayfirst` says whether 01/02/2024 is in February.
    - `unit`: "milliseconds", "seconds" (the default), "minutes", "hours" or "days", for durations and gaps.
    - `clock`: "h:mm" or "m:ss", for durations such as 3:25.
    - `decimal`: "." or ",", for numbers such as 1,234.
    - `missing`: texts that mean no value, besides NA, NaN and the like.
    - `totals`: "refuse", "drop" or "keep" a row that looks like a total. `skip`: row numbers to leave out.
    - `header`: the header's row number, or False. `delimiter`: a character, or "none". `encoding`: such as "cp1251".
    """
    layout = checked_layout(sheet, encoding, delimiter, decimal, header, skip)
    options = _checked_options(missing, totals, gaps, dayfirst, unit, clock)
    asked = [] if column is None else checked_names("column", column)
    several = column is not None and not is_name(column)
    if gaps and (several or labels or flags):
        raise ArgumentError("gaps=True reads one column of timestamps. Name one column, without labels or flags.")
    table = open_table(path, layout, [name for name in asked if isinstance(name, str)])
    table = with_numeric_header(path, table, asked)
    table = without_labelled_totals(table, options.totals)
    places = [table.find(name) for name in asked] or [only_column(table, gaps)]
    if len(set(places)) < len(places):
        raise ArgumentError(f"column={column!r} names one column twice. Give each once.")
    kinds = ways_to_read(table, places, marked("labels", labels, table, places), marked("flags", flags, table, places))
    columns = [table.column(place) for place in places]
    frame = _frame(table, columns, kinds, options)
    frame.columns = [
        name if isinstance(name, str) and table.matches(name) else each.name
        for name, each in zip(asked or [0], columns, strict=True)
    ]
    return frame if several else frame.iloc[:, 0]


def _checked_options(missing: Any, policy: str, gaps: bool, dayfirst: bool | None, unit: Any, clock: Any) -> _Options:
    for what, value in (("gaps", gaps), ("dayfirst", False if dayfirst is None else dayfirst)):
        if not isinstance(value, bool | np.bool_):
            raise ArgumentError(f"{what} must be True or False, not {value!r}.")
    marks = missing if isinstance(missing, Iterable) and not isinstance(missing, str) else [missing]
    return _Options(
        tuple(str(mark).strip() for mark in marks),
        checks.one_of("way to treat totals", policy, TOTALS),
        gaps,
        dayfirst,
        None if unit is None else checks.one_of("unit", unit, SECONDS),
        None if clock is None else checks.one_of("clock", clock, CLOCKS),
    )


def _frame(table: Table, columns: list[Column], kinds: list[str], options: _Options) -> pd.DataFrame:
    kept = _filled(table, columns, kinds, options)
    columns = [column.take(kept) for column in columns]
    if options.unit and "times" not in kinds:
        warn(f'{columns[0]} holds plain numbers, so unit="{options.unit}" converted nothing. They keep their own unit.')
    if options.gaps:
        values, rows = _gaps(table, columns[0], kinds[0], options)
        return pd.DataFrame(values, index=pd.Index(rows, name="row"))
    arrays = [_values(table, column, kind, options) for column, kind in zip(columns, kinds, strict=True)]
    frame = pd.DataFrame(dict(enumerate(arrays)), index=pd.Index(columns[0].rows, name="row"))
    for column, values in zip(columns, arrays, strict=True):
        if options.totals != "keep" and values.dtype == float and (total := unlabelled_total(table, column, values)):
            if options.totals == "refuse":
                raise total.error
            return frame.drop(frame.index[total.places])
    _warn_of_doubtful_rows(table, columns[0], arrays[0])
    return frame


def _filled(table: Table, columns: list[Column], kinds: list[str], options: _Options) -> Bools:
    """The rows that have a value in every column. A blank flag is no reason to drop a row, since that would bias."""
    blank = np.zeros(len(columns[0]), bool)
    counted = [each for each in zip(columns, kinds, strict=True) if each[1] != "flags"]
    for column, kind in counted:
        blank |= column.among((*(("",) if kind == "labels" else BLANKS), *options.missing))
    where = str(columns[0]) if len(columns) == 1 else f"{table}, columns {[column.name for column in columns]}"
    if blank.all():
        raise DataError(f"{where}: no row has {'a value' if len(columns) == 1 else 'them all'}. Check the names.")
    rows = table.body.rows
    dropped = rows[blank]
    if counted and len(table.names) == 1:
        # In a single column, an empty row and a blank cell are the same thing.
        empty = np.setdiff1d(table.body.empty, table.layout.skip)
        dropped = np.union1d(dropped, empty[(empty > (table.header_row or rows[0])) & (empty < rows[-1])])
    if dropped.size:
        merged = " A gap that spans a missing timestamp is too long." * options.gaps
        warn(
            f"{where}: dropped {dropped.size:,} blank or missing value{'s' * (dropped.size > 1)} "
            f"({rows_listed(dropped)}), which leaves {np.count_nonzero(~blank):,}.{merged}"
        )
    return ~blank


def _values(table: Table, column: Column, kind: str, options: _Options) -> Values:
    if kind == "labels":
        return read_labels(column, table)
    if kind in ("flags", "truth"):
        return read_flags(column)
    if kind == "numbers":
        return read_numbers(column, table)
    return _in_unit(column, read_durations(column, options.clock), options.unit)


def _gaps(table: Table, column: Column, kind: str, options: _Options) -> tuple[Floats, Ints]:
    if len(column) < 2:
        raise DataError(f"{column} has only one value, and a gap needs two.")
    if kind != "numbers" and options.clock is None:
        seconds, rows = timestamp_gaps(column, options.dayfirst)
        return _in_unit(column, seconds, options.unit), rows
    times = _values(table, column, kind, options)
    if kind == "numbers" and _SERIAL_DATES[0] < times.min() and times.max() < _SERIAL_DATES[1]:
        warn(
            f"{column}: {column.cite(0)} may be a date that a spreadsheet shows as a number. If so, the gaps are in "
            "days: format the column as dates to get another unit."
        )
    gaps = np.diff(times)
    if (gaps < 0).any():
        raise column.error(
            int((gaps < 0).argmax()) + 1,
            "is less than the value before it. Sort the times or, if they are gaps already, leave out gaps=True.",
        )
    return gaps, column.rows[1:]


def _in_unit(column: Column, seconds: Floats, unit: str | None) -> Floats:
    other_unit = re.search(r"\b(min(ute)?s?|h|hrs?|hours|days|ms)\b", name_key(column.name))
    if unit is None and (other_unit or IN_WORDS.fullmatch(shape_of(column.cells[0]))):
        warn(f'{column}: the times were converted to seconds. For another unit, give it as in unit="minutes".')
    return seconds * 1000 if unit == "milliseconds" else seconds / SECONDS[unit or "seconds"]


def _warn_of_doubtful_rows(table: Table, column: Column, values: Values) -> None:
    """What is probably data, but may be a heading or a row that has lost a cell."""
    body = table.body
    if table.header_row is None and table.layout.header is None and values.dtype == float and len(values) >= 10:
        only_whole = np.flatnonzero(values == np.round(values)).tolist() == [0] and column.cells[0].isdecimal()
        if only_whole and (values[0] == 0 or 1900 <= values[0] <= 2100):
            warn(
                f"{column}: {column.cite(0)} was read as an observation. If it is a heading, give "
                f"header={column.rows[0]}; if not, header=False."
            )
    width = len(table.names)
    if body.delimiter and table.names[-1] and table.names[0] != column.name and table.kind(width - 1) in VALUES:
        short = (body.widths < width) & np.isin(body.rows, column.rows)
        if 0 < short.sum() < len(short) / 2 and (body.cells[:, -1] != "")[body.widths >= width].all():
            warn(
                f"{table}: {rows_listed(body.rows[short])} had fewer fields than the header. The last ones were "
                "taken to be missing: check that no value is in the wrong column."
            )
