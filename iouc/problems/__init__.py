"""Simulators with a known truth, for the demo, the tests and validation."""

from iouc.problems.events import time_window
from iouc.problems.linear import spread, tied
from iouc.problems.ordering import newsvendor, newsvendor_profit, real_demand
from iouc.problems.problem import Problem
from iouc.problems.products import ingredients, six_products
from iouc.problems.restocking import inventory, inventory_cost
from iouc.problems.waiting import queue, queue_cost

__all__ = [
    "Problem",
    "ingredients",
    "inventory",
    "inventory_cost",
    "newsvendor",
    "newsvendor_profit",
    "queue",
    "queue_cost",
    "real_demand",
    "six_products",
    "spread",
    "tied",
    "time_window",
]
