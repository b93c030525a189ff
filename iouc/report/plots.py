"""The interval plot, in Matplotlib."""

import math
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from iouc.report import figures, text
from iouc.report.view import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_IN_GIVEN_ORDER = 40
ROLES = {"best": "best estimate", "kept": "could be best", "dropped": "ruled out"}

_MARGIN, _FARTHEST = 0.04, 3.0
_COLOURS = {"best": figures.BEST, "kept": figures.KEPT, "dropped": figures.DROPPED}
_MARKERS = {"best": "D", "kept": "o", "dropped": "o"}
_ROW_INCHES, _LEAST_ROW_INCHES, _MOST_INCHES = 0.24, 0.15, 40.0


def interval_rows(result: Result) -> pd.DataFrame:
    """The table with each system's `role`. A few systems keep their order; many are listed from the best down."""
    table = result.table
    ranks = np.argsort(table["mean"].to_numpy() * (-1 if result.goal == "max" else 1), kind="stable")
    roles = np.where(table["in_subset"], "kept", "dropped")
    roles[ranks[0]] = "best"
    table["role"] = roles
    if len(table) <= MOST_IN_GIVEN_ORDER:
        return table
    return table.iloc[ranks].sort_values("in_subset", ascending=False, kind="stable")


def axis_limits(rows: pd.DataFrame) -> tuple[float, float]:
    """All the intervals, unless hopeless systems would squeeze those that matter into a sliver."""
    lower, upper = rows["lower"].to_numpy(), rows["upper"].to_numpy()
    matter = rows["in_subset"].to_numpy().copy()
    matter[np.argsort(np.abs(rows["difference"].to_numpy()))[:3]] = True
    low, high = lower[matter].min(), upper[matter].max()
    reach = _FARTHEST * (high - low) or np.inf
    low, high = max(lower.min(), low - reach), min(upper.max(), high + reach)
    margin = _MARGIN * (high - low) or 1.0
    return float(low - margin), float(high + margin)


def axis_title(result: Result) -> str:
    return f"mean minus the best of the rest ({'higher' if result.goal == 'max' else 'lower'} is better)"


def plot_intervals(result: Result, ax: "Axes | None" = None) -> "Axes":
    """Draw each system's interval and estimate, coloured by whether it could be the best."""
    rows = interval_rows(result)
    labels = figures.distinct(rows.index)
    size = (6 + 0.08 * max(map(len, labels)), min(1.8 + _ROW_INCHES * len(rows), _MOST_INCHES))
    ax = figures.axes(ax, size)
    places = np.arange(len(rows))
    row_inches = ax.get_window_extent().height / ax.figure.dpi / len(rows)
    thickness = float(np.clip(row_inches / _LEAST_ROW_INCHES, 0.25, 1))
    ax.axvline(0, color=figures.INK, linewidth=0.8)
    for role, meaning in ROLES.items():
        own = (rows["role"] == role).to_numpy()
        if own.any():
            colour = _COLOURS[role]
            ax.hlines(places[own], rows["lower"][own], rows["upper"][own], colour, linewidth=2.5 * thickness)
            ax.plot(
                rows["difference"][own],
                places[own],
                _MARKERS[role],
                color=colour,
                markerfacecolor="white" if role == "dropped" else colour,
                markersize=6 * thickness,
                label=meaning,
            )
    low, high = axis_limits(rows)
    for end, arrow, beyond in ((low, "<", rows["lower"] < low), (high, ">", rows["upper"] > high)):
        if beyond.any():
            ax.plot(
                np.full(beyond.sum(), end),
                places[beyond],
                arrow,
                color=figures.DROPPED,
                markersize=6 * thickness,
                clip_on=False,
            )
    ax.set_xlim(low, high)
    # Where the rows are too close for every name, name every few, and always the best.
    step = math.ceil(_LEAST_ROW_INCHES / max(row_inches, 1e-6))
    named = slice(int((rows["role"] == "best").argmax()) % step, None, step)
    ax.set_yticks(places[named], labels[named], fontsize=9, fontfamily=figures.fonts_for(labels))
    ax.set_ylim(len(rows) - 0.4, -0.6)
    ax.set_xlabel(axis_title(result))
    ax.tick_params(axis="y", length=0, pad=8)
    ax.set_axisbelow(True)
    ax.grid(axis="x", color=figures.GRID)
    heading = f"{len(result.subset):,} of {len(rows):,} could be the best"
    level = f"{text.percent(1 - result.alpha)} confidence" + f", {result.method}" * bool(result.design.bootstrap)
    ax.set_title(figures.literal(f"{heading} ({level})", 100), loc="left", fontsize="medium", pad=22)
    ax.legend(
        loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, fontsize=9, borderaxespad=0, handletextpad=0
    )
    return ax
