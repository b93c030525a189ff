"""Which columns the user means, and whether each holds numbers, times, labels or flags."""

import numbers
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from iouc.errors import ArgumentError, DataError
from iouc.files.tables import counters
from iouc.files.tables.patterns import MISSING, VALUES, Kind, kind_of
from iouc.files.tables.table import Table, open_table
from iouc.files.tables.words import distinct
from iouc.files.text import FilePath

Name = str | int
Names = Name | Sequence[Name]


def is_name(name: object) -> bool:
    """Whether `name` can name one column."""
    return isinstance(name, str | numbers.Integral) and not isinstance(name, bool)


def checked_names(what: str, given: Any) -> list[Name]:
    """The argument `what` as a list of names and positions."""
    names = list(given) if isinstance(given, Iterable) and not isinstance(given, str | bytes | set) else [given]
    if not names or not all(map(is_name, names)):
        raise ArgumentError(f"{what} must be a column's name, its position from 1, or a list of them, not {given!r}.")
    return [name if isinstance(name, str) else int(name) for name in names]


def with_numeric_header(path: FilePath, table: Table, asked: list[Name]) -> Table:
    """A first row of numbers is the header if the user asks for one of them, such as 2024, that is no position."""
    first = table.body.cells[0].tolist()
    named = asked and all(str(name) in first and str(name) not in map(str, range(1, len(first) + 1)) for name in asked)
    if table.header_row is None and table.layout.header is None and named and isinstance(asked[0], str):
        return open_table(path, replace(table.layout, header=int(table.body.rows[0])))
    return table


def only_column(table: Table, gaps: bool) -> int:
    """The one column that is left when row numbers, dates and remarks are set aside; for gaps, the dates."""
    places = table.used()
    if len(places) > 1 and gaps:
        places = [place for place in places if table.kind(place) is Kind.TIME]
    elif len(places) > 1:
        places = [place for place in places if not _incidental(table, place)]
    if len(places) != 1 or (len(table.used()) > 1 and counters.names_an_identifier(table.names[places[0]])):
        raise DataError(f"{table} has several columns, so name the one that you want. {table.contents()}")
    return places[0]


def _incidental(table: Table, place: int) -> bool:
    name = table.names[place]
    if counters.holds_dates(table, place) or counters.holds_remarks(table, place):
        return True
    return (not name or counters.names_an_identifier(name)) and counters.counts_rows(table, place)


def marked(what: str, given: bool | Names, table: Table, places: list[int]) -> set[int]:
    """Which of the `places` the option `what` applies to."""
    if isinstance(given, bool) or (isinstance(given, list | tuple) and not given):
        return set(places if given else ())
    marked = {table.find(name) for name in checked_names(what, given)}
    if not marked <= set(places):
        raise ArgumentError(f"{what}={given!r} names a column that is not being read. Add it to the list of columns.")
    return marked


def ways_to_read(table: Table, places: list[int], labels: set[int], flags: set[int]) -> list[str]:
    """How to read each column. Words count as labels unasked only if no cell looks like a value."""
    kinds = []
    for place in places:
        if place in flags or place in labels:
            kinds.append("flags" if place in flags else "labels")
        elif (kind := table.kind(place)) is Kind.TEXT:
            texts = [text for text in distinct(table.column(place))[1] if text not in MISSING]
            if {text.casefold() for text in texts} <= {"true", "false"}:
                kinds.append("truth")
            else:
                kinds.append("labels" if all(_is_word(text) for text in texts) else "numbers")
        else:
            kinds.append("times" if kind is Kind.TIME else "numbers")
    return kinds


def _is_word(text: str) -> bool:
    return (
        not re.match(r"[^\w]*\d", text) and kind_of(text) not in VALUES and not re.search(r"(^|\s)[-+]?\d+[.,]\d", text)
    )
