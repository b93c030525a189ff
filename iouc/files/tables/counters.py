"""Columns that number, date or comment on the rows, and so hold no observations."""

import re

import numpy as np

from iouc.files.tables.patterns import TIMESTAMPS, Kind, name_key
from iouc.files.tables.shapes import shape_of
from iouc.files.tables.table import Table

_IDENTIFIER = re.compile(
    r"(?:rep(?:l|lications?|licates?|etitions?)?s?|runs?|trials?|iter(?:ation)?s?|samples?|obs(?:ervation)?|rows?|index"
    r"|idx|lauf|wiederholung|(?:random |rng )?(?:seeds?|streams?))(?:[ .-]*(?:no|nr|num|number|id|index|#))?\.?"
    r"|(?:.* )?id|.*seeds?(?: ?(?:no\.?|number|value|used|\d))?|#|no\.?|nr\.?|unnamed: \d+",
)


def names_an_identifier(name: str) -> bool:
    """Whether a heading such as "Replication", "Run no." or "seed" says that its column is no measurement."""
    return bool(_IDENTIFIER.fullmatch(name_key(name)))


def names_remarks(name: str) -> bool:
    """Whether a heading is one such as "Notes"."""
    return bool(re.fullmatch(r"(note|remark|comment)s?|description|bemerkung(en)?|kommentar", name_key(name)))


def holds_remarks(table: Table, place: int) -> bool:
    """Whether a column is words under a heading such as "Notes", or beyond the last heading."""
    beyond = table.header_row is not None and not any(table.names[place:])
    return (beyond or names_remarks(table.names[place])) and table.kind(place) is Kind.TEXT


def holds_dates(table: Table, place: int) -> bool:
    """Whether a column is dates, with or without times of day."""
    first = shape_of(next(filter(None, table.body.cells[:, place]), ""))
    found = next(filter(None, (pattern.fullmatch(first) for pattern in TIMESTAMPS)), None)
    return found is not None and "year" in found.groupdict() and table.kind(place) is Kind.TIME


def identifies_rows(table: Table, place: int) -> bool:
    """Whether a column could be identifiers, which have no fractions. A system may be called "Run" or "Index"."""
    return not any(re.fullmatch(r"-?\d*[.,](?!\d{3}$)\d*[1-9]\d*", cell) for cell in table.body.cells[:200, place])


def counts_rows(table: Table, place: int) -> bool:
    """Whether a column holds consecutive whole numbers from 0 or 1, in any order."""
    cells = [cell for cell in table.body.cells[:, place].tolist() if cell]
    if len(cells) < 2 or not all(cell.isdecimal() and len(cell) < 19 for cell in cells):
        return False
    numbers = np.sort(np.array(list(map(int, cells))))
    return bool(numbers[0] <= 1 and (np.diff(numbers) == 1).all())
