"""An (s, S) inventory with backlogs and no lead time, for a whole block of runs at once."""

import numpy as np

PERIODS = 30
ORDER_COST = 32
UNIT_COST = 3
HOLDING_COST = 1
BACKLOG_COST = 5


def cost_per_period(policy, inputs, rng):
    """Start at level S, and order up to S whenever a period opens below s."""
    demand = inputs["demand"].draw(PERIODS)  # (runs, periods)
    level = np.full(inputs.runs, policy["S"])
    cost = np.zeros(inputs.runs)
    for period in range(PERIODS):
        ordered = np.where(level < policy["s"], policy["S"] - level, 0)
        level = level + ordered - demand[:, period]
        cost += ORDER_COST * (ordered > 0) + UNIT_COST * ordered
        cost += HOLDING_COST * level.clip(min=0) - BACKLOG_COST * level.clip(max=0)
    return cost / PERIODS
