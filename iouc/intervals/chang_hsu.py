"""From widths to Chang and Hsu's simultaneous intervals, and the subset that could be best."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from iouc.arrays import Bools, Floats, Ints
from iouc.intervals.methods import Part

_LEADERS = 4
_ROUNDING = 8 * np.finfo(float).eps


@dataclass(frozen=True, eq=False)
class Intervals:
    """Bounds on each system's mean minus the best of the rest, all (k,)."""

    differences: Floats
    lower: Floats
    upper: Floats
    in_subset: Bools
    parts: Mapping[str, Part]
    rows: Ints
    """The systems that no cheap bound excluded. Only their widths bear on the intervals."""
    row_widths: Mapping[str, Floats]
    """Each part's widths in those rows, (rows, k)."""

    def widths(self, part: str) -> Floats:
        """One part's widths for every pair, (k, k)."""
        count = len(self.lower)
        widths, others = np.empty((count, count)), np.setdiff1d(np.arange(count), self.rows)
        widths[self.rows] = self.row_widths[part]
        if len(others):
            widths[others] = self.parts[part].exact(others)
        return widths


def intervals(means: Floats, parts: Mapping[str, Part]) -> Intervals:
    """The intervals for `means` Ȳ (k,), with the widths that `parts` add up to."""
    order = np.argsort(-means, kind="stable")
    leaders = order[:_LEADERS]
    ceilings = np.sum([part.ceiling(leaders) for part in parts.values()], axis=0)
    slack = means - means[leaders, None] + 1.001 * ceilings + _rounding(means, leaders)
    rows = np.flatnonzero(slack.min(axis=0) >= 0)
    row_widths = {name: part.exact(rows) for name, part in parts.items()}
    lower, upper, in_subset = bounds(means, rows, np.sum(list(row_widths.values()), axis=0))
    differences = means - means[order[0]]
    differences[order[0]] = means[order[0]] - means[order[1]]
    return Intervals(differences, lower, upper, in_subset, parts, rows, row_widths)


def bounds(means: Floats, rows: Ints, widths: Floats) -> tuple[Floats, Floats, Bools]:
    """Lower and upper bounds and the subset, from wᵢₗ (rows, k). Systems not in `rows` are known to be excluded."""
    # How far i could be ahead of ℓ. Minus this is how far ℓ could be behind i, if i is the best.
    leads = means[rows, None] - means + widths
    leads[np.arange(len(rows)), rows] = np.inf
    kept = (leads + _rounding(means, rows)).min(axis=1) >= 0
    upper, in_subset = np.zeros(len(means)), np.zeros(len(means), dtype=bool)
    upper[rows], in_subset[rows] = np.maximum(leads.min(axis=1), 0), kept
    leads[np.arange(len(rows)), rows] = 0
    return np.minimum(-leads[kept].max(axis=0), 0) + 0.0, upper, in_subset


def _rounding(means: Floats, rows: Ints) -> Floats:
    """Means this close are a tie: 0.1 + 0.2 does not beat 0.3."""
    return _ROUNDING * np.maximum(np.abs(means[rows, None]), np.abs(means))
