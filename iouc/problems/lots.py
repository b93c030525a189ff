"""Lot sizing under random yield, from Healy and Schruben's "Retrospective simulation response optimization"."""

from typing import Any

import numpy as np
from scipy import stats

from iouc.problems.problem import by_system
from iouc.problems.solvable import SolvableProblem

DEMAND, YIELD, SHORTAGE, EXCESS = 10, 0.7, 5.0, 2.0
_LARGEST = DEMAND + int(DEMAND * SHORTAGE / EXCESS)  # beyond it, the excess alone costs more than a total shortage


def lot_sizing() -> SolvableProblem:
    """10 good parts are needed, and each is good with chance 0.7. Lots of 10 to 35.

    Each part started beyond 10 costs 2, and each good part that is missing costs 5.
    """
    lots = list(range(DEMAND, _LARGEST + 1))
    short = np.arange(DEMAND)
    means = [EXCESS * (lot - DEMAND) + SHORTAGE * stats.binom.pmf(short, lot, YIELD) @ (DEMAND - short) for lot in lots]
    truth, families = {"good": stats.bernoulli(YIELD)}, {"good": "bernoulli"}
    return SolvableProblem("lot sizing", cost, cost, lots, "min", truth, families, by_system(lots, means), best_lot)


def cost(lot: int, inputs: Any, rng: np.random.Generator) -> Any:
    """The cost of starting `lot` parts, for one run or a block of them."""
    return _cost(lot, inputs["good"].draw(lot).sum(axis=-1))


def best_lot(inputs: Any, rng: np.random.Generator) -> int:
    """The smallest of the lots that cost least on this path, or on average over a block of paths."""
    good = np.atleast_2d(inputs["good"].draw(_LARGEST)).cumsum(axis=1)
    return int(_cost(np.arange(1, _LARGEST + 1), good).mean(axis=0)[DEMAND - 1 :].argmin()) + DEMAND


def _cost(lot: Any, good: Any) -> Any:
    return EXCESS * np.maximum(lot - DEMAND, 0) + SHORTAGE * np.maximum(DEMAND - good, 0)
