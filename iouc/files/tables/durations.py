"""Durations such as ``0:03:25``, ``1 day, 2:00:00``, ``3 min 25 s`` and ``PT3M25S``."""

import re

import numpy as np

from iouc.arrays import Floats
from iouc.files.tables.column import Column
from iouc.files.tables.numbers import group_values
from iouc.files.tables.patterns import CLOCK, IN_WORDS, SHORT_CLOCK, TIMESTAMPS, decimal_marks
from iouc.files.tables.shapes import Group, by_shape

SECONDS = {"milliseconds": 0.001, "seconds": 1.0, "minutes": 60.0, "hours": 3600.0, "days": 86_400.0}
CLOCKS = {"h:mm": 60.0, "m:ss": 1.0}
"""The seconds that the second field of a two-field clock counts."""


def read_durations(column: Column, clock: str | None) -> Floats:
    """The seconds in each cell of a column with no blanks."""
    seconds = np.empty(len(column))
    for group in by_shape(column.cells.tolist()):
        seconds[group.places] = _seconds(column, group, clock)
    return seconds


def _seconds(column: Column, group: Group, clock: str | None) -> Floats:
    if found := CLOCK.fullmatch(group.shape):
        _check_sixties(column, group, found, ("minutes", "seconds"))
        whole = sum(group.whole(found.span(part)) * SECONDS[part] for part in ("days", "hours", "minutes", "seconds"))
        return _finished(group, found, np.asarray(whole))
    if found := SHORT_CLOCK.fullmatch(group.shape):
        if clock is None and not found["fraction"]:
            raise column.error(
                group.places[0],
                'could be hours and minutes, or minutes and seconds. Give clock="h:mm" or clock="m:ss".',
            )
        _check_sixties(column, group, found, ("small",))
        whole = group.whole(found.span("large")) * 60.0 + group.whole(found.span("small"))
        return _finished(group, found, whole.astype(float)) * CLOCKS[clock or "m:ss"]
    if found := IN_WORDS.fullmatch(group.shape):
        parts = [group.real(list(range(*found.span(part)))) * size for part, size in SECONDS.items() if found[part]]
        return np.sum(parts, axis=0)
    if marks := decimal_marks(group.shape):
        values = group_values(group, marks[0])
        if not values.any():
            return values
        raise column.error(
            group.places[(values != 0).argmax()],
            "is a plain number among durations, so its unit is unknown. Write it like the others.",
        )
    if any(pattern.fullmatch(group.shape) for pattern in TIMESTAMPS):
        raise column.error(
            group.places[0], "is a date or a time of day. Give gaps=True to get the times between one and the next."
        )
    row = column.rows[group.places[0]]
    raise column.error(group.places[0], f"is not a duration. Correct the cell, or leave the row out with skip=[{row}].")


def _check_sixties(column: Column, group: Group, found: re.Match[str], parts: tuple[str, ...]) -> None:
    for part in parts:
        if (beyond := group.whole(found.span(part)) > 59).any():
            raise column.error(group.places[beyond.argmax()], "has more than 59 minutes or seconds. Correct the cell.")


def _finished(group: Group, found: re.Match[str], whole: Floats) -> Floats:
    """`whole` with its fraction and sign. Dividing last rounds once, so 0:00:01.1 is exactly the float 1.1."""
    start, stop = found.span("fraction")
    stop = min(stop, start + 9)
    scale = 10.0 ** (stop - start)
    return (whole * scale + group.whole((start, stop))) / (-scale if found["sign"] else scale)
