"""An order-up-to inventory, from Healy and Schruben, whose sample optimum is an order statistic."""

import math
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from iouc import checks
from iouc.problems.problem import by_system
from iouc.problems.solvable import SolvableProblem

MOST_DEMAND, UNIT, HOLDING, SHORTAGE = 100.0, 2.0, 1.0, 4.0


def order_up_to(periods: int = 10) -> SolvableProblem:
    """Demand is uniform on (0, D = 100), at a unit cost c = 2, holding h = 1 and shortage π = 4. Levels 50, 55, … 100.

    The best level for a path of n `periods` is its k-th smallest demand, k = ⌈(nπ − c)/(π + h)⌉. That has mean
    kD/(n + 1), which tends to πD/(π + h) = 80.
    """
    periods = checks.whole_number("periods", periods, 1)
    levels = np.arange(50, 101, 5)
    means = UNIT * levels / periods + (HOLDING * levels**2 + SHORTAGE * (MOST_DEMAND - levels) ** 2) / (2 * MOST_DEMAND)
    simulate, systems = partial(cost, periods=periods), levels.tolist()
    truth, families = {"demand": stats.uniform(0, MOST_DEMAND)}, {"demand": "empirical"}
    solver = partial(best_level, periods=periods)
    return SolvableProblem(
        "order-up-to", simulate, simulate, systems, "min", truth, families, by_system(systems, means), solver
    )


def cost(level: float, inputs: Any, rng: np.random.Generator, periods: int) -> Any:
    """The cost per period, for one run or a block. Replacing what is sold costs the same at any level: left out."""
    left = level - inputs["demand"].draw(periods)
    return UNIT * level / periods + np.maximum(HOLDING * left, -SHORTAGE * left).mean(axis=-1)


def best_level(inputs: Any, rng: np.random.Generator, periods: int) -> float:
    """The level that costs least on this path, or on average over a block of paths."""
    demands = np.sort(inputs["demand"].draw(periods), axis=None)
    return float(demands[math.ceil(inputs.runs * (periods * SHORTAGE - UNIT) / (SHORTAGE + HOLDING)) - 1])
