"""A stand that orders two papers each day. Some customers take the other paper when theirs has sold out."""

import numpy as np

DAYS = 20
PRICES = np.array([2.5, 3.0])
COSTS = np.array([1.0, 1.5])
SWITCHING = 0.4


def daily_profit(order, inputs, rng):
    """The mean profit of a day."""
    stock = np.array([order["local"], order["national"]])
    demand = inputs["demand"].draw(DAYS)  # (days, papers): whole rows, so busy days stay busy for both
    turned_away = (demand - stock).clip(min=0)
    sold = np.minimum(demand + SWITCHING * turned_away[:, ::-1], stock)
    return (sold @ PRICES).mean() - stock @ COSTS
