"""Dates and times of day, and the gaps between them."""

import re
from dataclasses import dataclass

import numpy as np

from iouc.arrays import Bools, Floats, Ints
from iouc.errors import warn
from iouc.files.tables.column import Column
from iouc.files.tables.patterns import TIMESTAMPS
from iouc.files.tables.shapes import Group, by_shape

_MONTHS = (
    "january januar janvier enero gennaio januari janeiro",
    "february februar février febrero febbraio februari fevereiro",
    "march märz mrz mars marzo maart mrt março",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
)
_MICRO = 10**6


@dataclass(frozen=True, eq=False)
class _Stamps:
    """The fields of each cell. Where `either` is set, `month` holds the date's first field and `day` its second."""

    year: Ints
    month: Ints
    day: Ints
    microseconds: Ints
    either: Bools


def timestamp_gaps(column: Column, dayfirst: bool | None) -> tuple[Floats, Ints]:
    """The seconds from each moment to the next, in order of time, and the row in which each gap ends."""
    stamps, forms = _fields(column)
    if "time of day" in forms:
        moments = stamps.microseconds
        if (back := np.diff(moments) < 0).any():
            raise column.error(
                int(back.argmax()) + 1,
                "is earlier than the time before it. Sort the rows or, if they span several days, add the dates.",
            )
    else:
        _check_short_years(column, stamps, forms, dayfirst)
        moments = _moments(column, stamps, True if dayfirst is None and "dotted" in forms else dayfirst)
    order = np.argsort(moments, kind="stable")
    steps = np.diff(moments)
    if (steps < 0).any() and (steps > 0).any():
        warn(
            f"{column}: {column.cite(int((steps < 0).argmax()) + 1)} is earlier than the one before it. "
            "The timestamps were sorted: check that none is mistyped."
        )
    return np.diff(moments[order]) / _MICRO, column.rows[order[1:]]


def _fields(column: Column) -> tuple[_Stamps, dict[str, int]]:
    """Every cell's fields, and the first place of each form of writing that matters to the whole column."""
    year, month, day, microseconds = np.zeros((4, len(column)), np.int64)
    either = np.zeros(len(column), bool)
    forms: dict[str, int] = {}
    for group in by_shape(column.cells.tolist()):
        places = group.places
        found = next(filter(None, (pattern.fullmatch(group.shape) for pattern in TIMESTAMPS)), None)
        parts = {} if found is None else {part: text for part, text in found.groupdict().items() if text}
        named = _month_named(parts["name"]) if "name" in parts else 0
        if found is None or named is None:
            raise column.error(
                places[0],
                "is not a date or time that can be read. Write it as 2024-03-31 14:05:00, "
                f"or leave the row out with skip=[{column.rows[places[0]]}].",
            )
        either[places] = "first" in parts
        year[places] = _whole(group, found, "year")
        month[places] = named + _whole(group, found, "month") + _whole(group, found, "first")
        day[places] = _whole(group, found, "day") + _whole(group, found, "next")
        microseconds[places] = _time_of_day(column, group, found)
        if len(parts.get("year", "")) == 2:
            year[places] += np.where(year[places] < 69, 2000, 1900)
        seen = {
            "date" if "year" in parts else "time of day": True,
            "zone" if "zone" in parts else "no zone": True,
            "dotted": parts.get("mark") == ".",
            "short year": "first" in parts and len(parts["year"]) == 2,
        }
        forms = {form: places[0] for form, present in seen.items() if present} | forms
    for has, lacks, what in (("date", "time of day", "date"), ("zone", "no zone", "time zone")):
        if has in forms and lacks in forms:
            raise column.error(forms[lacks], f"has no {what}, unlike {column.cite(forms[has])}. Write them all alike.")
    return _Stamps(year, month, day, microseconds, either), forms


def _month_named(name: str) -> int | None:
    months = [n for n, names in enumerate(_MONTHS, 1) if any(each.startswith(name.lower()) for each in names.split())]
    return months[0] if len(months) == 1 else None


def _whole(group: Group, found: re.Match[str], part: str) -> Ints:
    return group.whole(found.span(part) if part in found.re.groupindex else (0, 0))


def _time_of_day(column: Column, group: Group, found: re.Match[str]) -> Ints:
    """Microseconds since the date's midnight, in UTC where there is a zone."""
    parts = found.groupdict()
    hour, minute, second = (_whole(group, found, part) for part in ("hour", "minute", "second"))
    midnight = (hour == 24) & (minute == 0) & (second == 0)
    wrong = (hour > 12 if parts.get("half") else (hour > 23) & ~midnight) | (minute > 59) | (second > 60)
    if wrong.any():
        raise column.error(group.places[wrong.argmax()], "is not a time of day. Correct the cell.")
    if parts.get("half"):
        hour = hour % 12 + 12 * (parts["half"][0] in "pP")
    offset = _whole(group, found, "zone_hour") * 60 + _whole(group, found, "zone_minute")
    minutes = hour * 60 + minute + (offset if parts.get("east") == "-" else -offset)
    start, stop = found.span("fraction") if parts.get("fraction") else (0, 0)
    stop = min(stop, start + 6)
    return (minutes * 60 + second) * _MICRO + group.whole((start, stop)) * 10 ** (6 - stop + start)


def _check_short_years(column: Column, stamps: _Stamps, forms: dict[str, int], dayfirst: bool | None) -> None:
    """In 24/03/05, 24/03/06, … the field that changes is the day, though it stands where years do."""
    if "short year" in forms and dayfirst is None:
        years, firsts = (len(np.unique(field[stamps.either])) for field in (stamps.year, stamps.month))
        if years > max(firsts, len(np.unique(stamps.day[stamps.either]))):
            raise column.error(
                forms["short year"],
                "could have its year first or last. Write years with four digits or, if it is last, give "
                "dayfirst=True or dayfirst=False.",
            )


def _moments(column: Column, stamps: _Stamps, dayfirst: bool | None) -> Ints:
    """Microseconds since 1970, by the one order of day and month that makes every cell a date."""
    orders = (False, True) if dayfirst is None and stamps.either.any() else (bool(dayfirst),)
    readings = [_reading(stamps, order) for order in orders]
    possible = [moments for moments, valid in readings if valid.all()]
    if not possible:
        place = max(int(valid.argmin()) for _, valid in readings)
        order = ", with day and month in the same order as in the other rows" if stamps.either[place] else ""
        raise column.error(place, f"is not a date{order}. Correct the cell, or dayfirst if you gave it.")
    if len(possible) > 1 and (np.diff(possible[0]) != np.diff(possible[1])).any():
        raise column.error(
            int((possible[0] != possible[1]).argmax()),
            "could have the day or the month first. Give dayfirst=True or dayfirst=False.",
        )
    return possible[0]


def _reading(stamps: _Stamps, dayfirst: bool) -> tuple[Ints, Bools]:
    swapped = stamps.either & dayfirst
    month, day = np.where(swapped, stamps.day, stamps.month), np.where(swapped, stamps.month, stamps.day)
    months = ((stamps.year - 1970) * 12 + month - 1).astype("datetime64[M]")
    first, following = (start.astype("datetime64[D]").astype(np.int64) for start in (months, months + 1))
    valid = (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first)
    return (first + day - 1) * 86_400 * _MICRO + stamps.microseconds, valid
