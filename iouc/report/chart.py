"""The page's interval plot: a table row for each system, with its interval drawn in the last cell.

Unlike one tall picture, it wraps long names, shows any script that the browser can, and breaks between printed pages
with its axis repeated.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from iouc.report import conclusion, text
from iouc.report.plots import ROLES, axis_limits

_MOST_STEPS = 6
_SHORT_LABEL = 4


@dataclass(frozen=True)
class Row:
    """One system. Positions are percentages of the axis, and `beyond` says that the interval runs off its end."""

    name: str
    role: str
    verdict: str
    numbers: tuple[str, ...]
    start: float
    end: float
    estimate: float | None
    beyond: tuple[bool, bool]


@dataclass(frozen=True)
class Chart:
    rows: list[Row]
    ticks: list[tuple[float, str]]
    zero: float
    long_names: bool


def chart(rows: pd.DataFrame) -> Chart:
    """Lay out `rows`, as `plots.interval_rows` gives them."""
    low, high = axis_limits(rows)

    def place(value: float) -> float:
        return round(float(np.clip(100 * (value - low) / (high - low), 0, 100)), 2)

    scale = conclusion.table_scale(rows)
    numbers = zip(*(text.column_cells(rows[c], scale) for c in ("mean", "difference", "lower", "upper")), strict=True)
    drawn = [
        Row(
            text.label(name),
            row["role"],
            ROLES[row["role"]],
            cells,
            place(row["lower"]),
            place(row["upper"]),
            place(row["difference"]) if low <= row["difference"] <= high else None,
            (row["lower"] < low, row["upper"] > high),
        )
        for name, row, cells in zip(rows.index, rows.to_dict("records"), numbers, strict=True)
    ]
    ticks = [(place(tick), _tick_label(tick)) for tick in _ticks(low, high)]
    return Chart(drawn, ticks, place(0), max(len(row.name) for row in drawn) > 28)


def _ticks(low: float, high: float) -> list[float]:
    """Two to seven round values, and every other one where their labels are long."""
    power = 10 ** np.floor(np.log10((high - low) / _MOST_STEPS))
    step = next(power * size for size in (1, 2, 5, 10, 20) if (high - low) / (power * size) <= _MOST_STEPS)
    counts = np.arange(np.ceil(low / step), np.floor(high / step) + 1) + 0.0
    if len(counts) > 3 and max(len(_tick_label(step * count)) for count in counts) > _SHORT_LABEL:
        counts = counts[counts % 2 == 0]
    return (step * counts).tolist()


def _tick_label(value: float) -> str:
    return f"{value:,.7g}"
