"""Rows that sum up the data and are not part of it."""

import re
from dataclasses import dataclass, replace

import numpy as np

from iouc.arrays import Bools, Floats
from iouc.errors import DataError
from iouc.files.tables.column import Column, clipped
from iouc.files.tables.patterns import Kind, kind_of
from iouc.files.tables.table import Table

TOTALS = ("refuse", "drop", "keep")
_TOTAL = (
    r"(?:grand |sub-? ?)?tota+l(?:s|e|en)?|(?:zwischen|gesamt)?summe|(?:ins)?gesamt(?:ergebnis)?|итого|всего|合计|合計"
)
_STATISTIC = (
    r"sum|somme|suma|mean|average|avg|median|mittelwert|durchschnitt|moyenne|promedio|media|std|sd|st(?:andard|d)?\.? ?"
    r"(?:dev(?:iation)?|err(?:or)?)|variance|min(?:imum)?|max(?:imum)?|count|n|all|overall|half[- ]?width|σ"
)
_ANYWHERE = re.compile(rf"(?:.* )?(?:{_TOTAL})[ :.]*", re.IGNORECASE)
_AT_AN_END = re.compile(rf"(?:{_TOTAL}|sum|mean|average)\b.*|(?:{_STATISTIC})[ :.]*", re.IGNORECASE)
_END_ROWS = 12
_WAY_OUT = 'Give totals="drop" to leave it out, or totals="keep" if it is an observation.'


@dataclass(frozen=True)
class Total:
    """The places in a column of a total and of any statistics after it, and the error that refuses them."""

    places: slice
    error: DataError


def without_labelled_totals(table: Table, policy: str) -> Table:
    """The table with its labelled totals rows refused, dropped or kept."""
    if policy == "keep" or not (found := _labelled(table)).any():
        return table
    if policy == "drop" and not found.all():
        return replace(table, body=table.body.take(~found))
    place = int(found.argmax())
    label = clipped(" ".join(filter(None, table.body.cells[place].tolist())))
    raise DataError(f'{table}: row {table.body.rows[place]} ("{label}") looks like a totals row. {_WAY_OUT}')


def _labelled(table: Table) -> Bools:
    """The rows that are labelled as a total, or that end or begin the table with a statistic's name."""
    cells = table.body.cells
    found = np.zeros(len(cells), bool)
    # A label is the first thing in its row, so only the rows that are blank so far need the next column.
    open_rows = np.ones(len(cells), bool)
    for place in range(cells.shape[1]):
        column = cells[:, place]
        labels = set(column[open_rows & (column >= "A")].tolist()) | set(column[open_rows][-_END_ROWS:].tolist())
        if totals := tuple(label for label in labels if _ANYWHERE.fullmatch(label)):
            marked = open_rows & table.column(place).among(totals)
            found |= marked if 2 * marked.sum() <= len(cells) else False
        open_rows &= column == ""
        if not open_rows.any():
            break
    for row in range(len(cells) - 1, max(len(cells) - _END_ROWS, 1), -1):
        if not (found[row] or _names_a_statistic(table, row)):
            break
        found[row] = True
    found[0] |= len(cells) > 2 and _names_a_statistic(table, 0)
    return found


def _names_a_statistic(table: Table, row: int) -> bool:
    """A word such as Max or average can be an ordinary label, but then it is one of a column of labels that recur."""
    cells = table.body.cells
    texts = [(place, cell) for place, cell in enumerate(cells[row].tolist()) if cell]
    if any(re.fullmatch(_TOTAL, cell, re.IGNORECASE) and (cells[:, at] == cell).sum() == 1 for at, cell in texts):
        return True
    place, label = texts[0]
    if not _AT_AN_END.fullmatch(label) or (cells[:, place] == label).sum() > 1:
        return False
    return table.kind(place) is not Kind.TEXT or (label.casefold() not in ("max", "min", "n", "sd") and len(texts) > 1)


def unlabelled_total(table: Table, column: Column, values: Floats) -> Total | None:
    """A value at either end of a column that is the sum or the mean of the rest."""
    count = len(values)
    for place in (count - 3, count - 2, count - 1, 0) if count > 3 else ():
        rest = values[:place] if place else values[1:]
        if np.count_nonzero(rest) < (3 if place == count - 1 else 8):
            continue
        row = int(table.body.rows.searchsorted(column.rows[place]))
        what = _summary_of(rest, values[place], _set_apart(table, row))
        if what and not _continues(table, row):
            error = column.error(place, f"is the {what} of the other values, like a totals row. {_WAY_OUT}")
            return Total(slice(place, None) if place else slice(1), error)
    return None


def _summary_of(rest: Floats, value: float, apart: bool) -> str | None:
    with np.errstate(over="ignore", invalid="ignore"):
        total = rest.sum()
        # Values that were rounded for show add up only roughly, but then no ordinary one is near the sum.
        rough = len(rest) >= 8 and abs(total) > 3 * np.abs(rest).max()
        if (
            value
            and abs(value - total) <= (2e-3 if rough else 1e-9) * abs(value)
            and (rough or apart or rest.min() >= 0)
        ):
            return "sum"
        decimals = len(np.format_float_positional(value).partition(".")[2])
        close = abs(value - total / len(rest)) <= 0.5001 * 10.0**-decimals + 1e-12 * abs(value)
        # Only a mean has more digits than the data, or agrees with theirs to one part in a million of their range.
        finer = decimals > 0 and (np.round(rest, decimals - 1) == rest).all() and len(rest) >= 8
        precise = 10.0**-decimals < 1e-6 * np.ptp(rest) and decimals > 3
        return "mean" if close and np.ptp(rest) > 0 and (apart or finer or precise) else None


def _set_apart(table: Table, row: int) -> bool:
    """Whether the row alone follows an empty row, or lacks a first cell."""
    body = table.body
    after_empty = np.flatnonzero(np.diff(body.rows) > 1) + 1
    unlabelled = np.flatnonzero(body.cells[:, 0] == "")
    return after_empty.tolist() == [row] or unlabelled.tolist() == [row]


def _continues(table: Table, row: int) -> bool:
    """Whether the row's first cell, a date or the next number, shows it to be one more observation."""
    first = table.body.cells[:, 0]
    if len(table.used()) == 1:
        return False
    one, other = (first[row - 1], first[row]) if row else (first[0], first[1])
    dated = kind_of(first[row]) is Kind.TIME and ":" not in first[row][:5]
    return dated or (one.isdecimal() and other.isdecimal() and len(one) < 19 and other == str(int(one) + 1))
