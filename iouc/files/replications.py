"""A table of replications, wide or long, as `iouc.mcb` takes it."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from iouc import checks, limits
from iouc.arrays import Floats
from iouc.errors import ArgumentError, DataError, warn
from iouc.files.tables import counters
from iouc.files.tables.choice import Name, checked_names
from iouc.files.tables.column import Column, listed, rows_listed
from iouc.files.tables.durations import read_durations
from iouc.files.tables.layout import checked_layout
from iouc.files.tables.numbers import read_numbers
from iouc.files.tables.patterns import MISSING, Kind, name_key
from iouc.files.tables.table import Table, open_table
from iouc.files.tables.totals import TOTALS, unlabelled_total, without_labelled_totals
from iouc.files.tables.words import distinct, read_labels, warn_of_code_page
from iouc.files.text import FilePath

_SYSTEM = ("system", "scenario", "alternative", "policy", "configuration", "config", "design", "option", "variant")
_OUTPUT = ("output", "value", "result", "response")
_SUMMARIES = ("total", "sum", "mean", "average", "difference", "diff")
_AMBIGUOUS_COUNTERS = ("n", "i", "r", "number", "day", "week")


def read_replications(
    path: FilePath,
    sheet: str | int | None = None,
    *,
    system: Name | None = None,
    output: Name | None = None,
    replication: Name | None = None,
    columns: Sequence[Name] | None = None,
    decimal: str | None = None,
    totals: str = "refuse",
    skip: int | Iterable[int] = (),
    header: int | bool | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Outputs as replications × systems, with NaN where a system has none. Systems are named by their text.

    A *wide* table has a column for each system, and `columns` may pick some. A *long* one has a row for each run,
    with a `system`, an `output` and perhaps a `replication` column: name them where their headings do not make it
    plain. The other options are those of `iouc.read`.
    """
    layout = checked_layout(sheet, encoding, delimiter, decimal, header, skip)
    checks.one_of("way to treat totals", totals, TOTALS)
    if columns is not None:
        columns = checked_names("columns", columns)
        if system is not None or output is not None:
            raise ArgumentError("columns is for a wide table, system and output for a long one. Give one or the other.")
    named = [name for name in (system, output, replication, *(columns or ())) if isinstance(name, str)]
    table = open_table(path, layout, named or ("system", "replication"))
    table = without_labelled_totals(_headed(table), totals)
    identifiers = _identifiers(table, replication)
    others = [place for place in table.used() if place not in identifiers]
    others = [p for p in others if not (counters.holds_remarks(table, p) or counters.holds_dates(table, p))]
    by = None if columns is not None else _system_column(table, others, identifiers, system, output)
    if columns is not None:
        frame = _wide(table, [table.find(name) for name in columns], totals, chosen=True)
    elif by is None:
        _check_every_column_is_a_system(table, others)
        frame = _wide(table, others, totals, chosen=False)
    else:
        values = table.find(output) if output is not None else _output_column(table, [p for p in others if p != by])
        frame = _long(table, by, values, [place for place in identifiers if place not in (by, values)])
    if frame.shape[1] < 2:
        raise DataError(f"{table} has outputs for fewer than two systems, so there is nothing to compare.")
    frame.index = pd.RangeIndex(1, len(frame) + 1, name="replication")
    return frame.rename_axis(columns="system")


def _headed(table: Table) -> Table:
    """Systems are often named by numbers, such as order sizes, which look like one more replication."""
    if table.header_row is not None or table.layout.header is not None:
        return table
    body = table.body
    first, rest = body.cells[0].tolist(), body.take(slice(1, None))
    if any(table.kind(place) is Kind.TEXT for place in table.used()):
        return table
    below = [cell for cell in rest.cells[:100].ravel().tolist() if cell]
    whole = len(set(first)) == len(first) and all(map(str.isdecimal, first))
    if whole and len(below) >= 6 and sum(bool(re.search(r"[.,]\d*[1-9]", cell)) for cell in below) > 0.85 * len(below):
        warn(f"{table}: row {body.rows[0]} ({listed(first)}) was taken as the names of the systems.")
        return replace(table, body=rest, names=first, header_row=int(body.rows[0]))
    raise DataError(
        f"{table}: row {body.rows[0]} ({listed(first)}) could be the names of the systems or their first outputs. "
        f"Give header={body.rows[0]} if it names them, or header=False if it does not."
    )


def _identifiers(table: Table, replication: Name | None) -> list[int]:
    """The columns that number the replications or hold their seeds, the one that the user named first."""
    found = [] if replication is None else [table.find(replication)]
    for place in table.used():
        name = table.names[place]
        if place in found or name_key(name).removesuffix(" id") in _SYSTEM:
            continue
        plain = not name or name_key(name) in _AMBIGUOUS_COUNTERS
        if counters.names_an_identifier(name) and counters.identifies_rows(table, place):
            if not (re.search(r"rep|run|seed|stream|\bid", name_key(name)) or counters.counts_rows(table, place)):
                warn(f"{table.column(place)} was taken to identify the rows, and not as a system or an output.")
            found.append(place)
        elif counters.counts_rows(table, place) and (plain or len(table.body.rows) >= 5):
            if not plain:
                warn(f"{table.column(place)} only numbers the rows, so it was not taken as a system or an output.")
            found.append(place)
    return found


def _system_column(
    table: Table, places: list[int], identifiers: list[int], system: Name | None, output: Name | None
) -> int | None:
    """The column that names each row's system, or None if the table is wide."""
    if system is not None:
        return table.find(system)
    headed = [p for p in places if re.sub(r" (name|id|no\.?|number)$", "", name_key(table.names[p])) in _SYSTEM]
    texts = [place for place in places if table.kind(place) is Kind.TEXT]
    repeating = [place for place in headed or texts if _repeats(table.column(place))]
    if len(repeating) == 1 and (headed or len(texts) == 1):
        return repeating[0]
    if len(headed) == 1 and len(places) > 2:
        raise DataError(
            f"{table.column(headed[0])} names each system once, so the table seems to have a row for each system. "
            "Transpose it, so that it has a column for each."
        )
    grouping = _settings_columns(table, places, identifiers)
    if headed or repeating or grouping or output is not None:
        likely = table.names[(headed or repeating or grouping or places or [0])[0]]
        raise DataError(
            f'{table} seems to have a row for each run: name the column of systems, as in system="{likely}". If it has '
            f"a column for each system, list them in columns=[...]. {table.contents()}"
        )
    return None


def _repeats(column: Column) -> bool:
    filled = column.take(column.cells != "")
    return 2 <= len(distinct(filled)[1]) <= len(filled) / 2


def _settings_columns(table: Table, places: list[int], identifiers: list[int]) -> list[int]:
    """The columns that look like the settings of a long table, which would be misread as a system's outputs."""
    few = [place for place in places if _repeats(table.column(place))]
    if any(_repeats(table.column(place)) for place in identifiers):
        return few or places
    if len(few) == len(places) or len(table.body.rows) < 6:
        return []
    return [place for place in few if _in_equal_groups(table.column(place))]


def _in_equal_groups(column: Column) -> bool:
    """Whether a few values come in blocks, or about equally often, as settings do and outputs do not."""
    codes, texts = distinct(column)
    counts = np.bincount(codes)
    in_blocks = (np.diff(codes) >= 0).all()
    return "" not in texts and counts.min() >= 2 and bool(in_blocks or np.ptp(counts) <= max(1, counts.max() / 10))


def _output_column(table: Table, places: list[int]) -> int:
    numeric = [place for place in places if table.kind(place) is not Kind.TEXT]
    found = numeric if len(numeric) == 1 else [place for place in numeric if name_key(table.names[place]) in _OUTPUT]
    if len(found) != 1:
        example = table.names[(numeric or [-1])[-1]]
        raise DataError(f'{table}: name the column of outputs, as in output="{example}". {table.contents()}')
    return found[0]


def _check_every_column_is_a_system(table: Table, places: list[int]) -> None:
    for place in places:
        if name_key(table.names[place]) in _SUMMARIES and len(places) > 2:
            raise DataError(
                f"{table.column(place)} seems to come from the other columns. List the systems in columns=[...]."
            )
    used = set(table.used())
    unused = [name for place, name in enumerate(table.names) if place not in used and name]
    if unused := [name for name in unused if not (counters.names_remarks(name) or counters.names_an_identifier(name))]:
        warn(f"{table}: there are no outputs under {listed(unused)}, which is therefore not compared.")


def _outputs(table: Table, place: int) -> tuple[Column, Floats, Floats]:
    """A column's filled cells, their values, and those values in place with NaN for the blanks."""
    column = table.column(place)
    present = ~column.among(MISSING)
    filled = column.take(present)
    values = read_durations(filled, None) if table.kind(place) is Kind.TIME else read_numbers(filled, table)
    spread = np.full(len(column), np.nan)
    spread[present] = values
    return filled, values, spread


def _wide(table: Table, places: list[int], policy: str, chosen: bool) -> pd.DataFrame:
    limits.refuse_beyond(limits.SYSTEMS, len(places), "systems", "Compare fewer at a time.")
    names = [table.column(place).name for place in places]
    if len(set(names)) < len(names):
        repeated = next(name for name in names if names.count(name) > 1)
        raise DataError(f'{table} has several columns called "{repeated}". Give each system its own name.')
    if table.header_row is not None and (bare := [place + 1 for place in places if not table.names[place]]):
        raise DataError(f"{table}: column {bare[0]} has no heading. Name it, or list the systems in columns=[...].")
    warn_of_code_page(table, names)
    outputs = {}
    for name, place in zip(names, places, strict=True):
        filled, values, spread = _outputs(table, place)
        if policy != "keep" and (total := unlabelled_total(table, filled, values)):
            if policy == "refuse":
                raise total.error
            spread[np.isin(table.body.rows, filled.rows[total.places])] = np.nan
        outputs[name] = spread
    frame = pd.DataFrame(outputs, index=table.body.rows).dropna(how="all")
    if not chosen:
        _refuse_seeds(table, frame)
    for name, spread in frame.items():
        if (holes := spread.isna() & spread.bfill().notna()).any():
            warn(f'{table}, column "{name}": {holes.sum():,} blank or missing ({rows_listed(holes.index[holes])}).')
    return frame


def _refuse_seeds(table: Table, frame: pd.DataFrame) -> None:
    """Seeds under an unknown heading show as large whole numbers, out of all proportion to the other columns."""
    sizes = frame.abs().median().sort_values()
    if len(sizes) > 2 and sizes.iloc[-1] > max(10_000, 1000 * sizes.iloc[-2]):
        name = sizes.index[-1]
        if (frame[name].dropna() % 1 == 0).all():
            raise DataError(
                f'{table}, column "{name}" looks like seeds, not outputs. Give replication="{name}" if it is, or list '
                "the systems in columns=[...]."
            )


def _long(table: Table, by: int, place: int, identifiers: list[int]) -> pd.DataFrame:
    if by == place:
        raise ArgumentError("system and output name the same column. Give two different ones.")
    values = _outputs(table, place)[2]
    names = table.column(by)
    if (unnamed := (names.cells == "") & ~np.isnan(values)).any():
        raise DataError(f"{names}: row {names.rows[unnamed.argmax()]} has an output and no system. Fill it in.")
    if (blank := np.isnan(values) & (names.cells != "")).any():
        warn(f"{table.column(place)}: {blank.sum():,} blank or missing ({rows_listed(names.rows[blank])}).")
    named = names.cells != ""
    labels = names.take(named)
    codes, systems = pd.factorize(read_labels(labels, table))
    limits.refuse_beyond(limits.SYSTEMS, len(systems), "systems", "Check the column that names them.")
    _warn_of_slip(labels, codes, systems.tolist())
    rows = _replication_rows(table, codes, [table.column(each).take(named) for each in identifiers])
    limits.refuse_beyond(limits.RUNS, (int(rows.max()) + 1) * len(systems), "cells", "Compare fewer at a time.")
    outputs = np.full((rows.max() + 1, len(systems)), np.nan)
    outputs[rows, codes] = values[named]
    return pd.DataFrame(outputs, columns=systems).dropna(how="all")


def _warn_of_slip(names: Column, codes: np.ndarray, systems: list[str]) -> None:
    """A mistyped name makes a system of a run or two, and leaves a gap in the one that was meant."""
    counts = np.bincount(codes)
    if counts[rarest := counts.argmin()] > 2:
        return
    usual = [system for system, count in zip(systems, counts, strict=True) if count > 2]
    if meant := checks.suggestion(systems[rarest], usual):
        cited = names.cite(int((codes == rarest).argmax()))
        warn(f"{names}: {cited} counts as a system of its own, with hardly any runs.{meant}")


def _replication_rows(table: Table, systems: np.ndarray, identifiers: list[Column]) -> np.ndarray:
    """Each run's row in the result: by a replication number or seed that systems share, or else by order."""
    clashes = []
    for column in identifiers:
        codes, texts = distinct(column)
        if len(texts) == len(codes) or len(texts) == 1:
            continue  # It numbers the runs, or is one seed for the whole study.
        if "" in texts:
            raise DataError(f"{column}: row {column.rows[(column.cells == '').argmax()]} is blank. Fill it in.")
        repeated = pd.Series(codes * (systems.max() + 1) + systems).duplicated().to_numpy()
        if not repeated.any():
            order = sorted(range(len(texts)), key=lambda code: (len(texts[code]), texts[code]))
            return np.argsort(order)[codes]
        clashes.append(column.error(int(repeated.argmax()), "occurs twice for one system. Remove one of the two rows."))
    if clashes:
        raise clashes[0]
    return pd.Series(systems).groupby(systems).cumcount().to_numpy()
