"""How many days of stock to hold against a supplier's strikes. The durations are real; the costs are illustrative."""

from typing import Any

import numpy as np
import pandas as pd

DAYS_OF_STOCK = [0, 15, 30, 45, 60, 75, 90, 120, 150, 180]
HOLDING = 4.0
"""Thousand dollars a year for each day of stock."""
IDLE_DAY = 60.0
"""Thousand dollars for each day on which the plant stands idle."""
STRIKES_A_YEAR = 0.25
STRIKES_A_RUN = 100


def strike_durations() -> pd.Series:
    """The lengths in days of 62 contract strikes in US manufacturing (Kennan, 1985), as statsmodels ships them.

    The file lists them by length within each level of industrial production. That order is not one of time and would
    look like serial correlation, so they are shuffled. The order changes no estimate.
    """
    from statsmodels.datasets import strikes

    return strikes.load_pandas().data["duration"].sample(frac=1, random_state=0, ignore_index=True).rename("strike")


def yearly_cost(days: float, inputs: Any, rng: np.random.Generator) -> Any:
    """The yearly cost of holding `days` of stock and of the idle days beyond it; for one run or a block."""
    idle = np.maximum(inputs["strike"].draw(STRIKES_A_RUN) - days, 0).mean(axis=-1)
    return HOLDING * days + STRIKES_A_YEAR * IDLE_DAY * idle
