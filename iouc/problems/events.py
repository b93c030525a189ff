"""A synthetic problem whose output is a 0/1 event."""

from typing import Any

import numpy as np
from scipy import stats

from iouc.problems.problem import Problem, by_system

SHAPE, SCALE, WINDOW = 4.0, 5.0, 12.0


def time_window() -> Problem:
    """Which 12-minute arrival window to promise, starting at 2, 5, … 23, when the journey is gamma (4, 5)."""
    systems, journey = list(range(2, 24, 3)), stats.gamma(SHAPE, scale=SCALE)
    means = by_system(systems, [journey.cdf(start + WINDOW) - journey.cdf(start) for start in systems])
    return Problem("time window", on_time, on_time, systems, "max", {"journey": journey}, {"journey": "gamma"}, means)


def on_time(start: float, inputs: Any, rng: np.random.Generator) -> Any:
    """Whether one journey ends inside the window; for one run or a block."""
    journey = inputs["journey"].draw()
    return (start <= journey) & (journey < start + WINDOW)
