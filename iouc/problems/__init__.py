"""Simulators with a known truth, for the demo, the tests and validation."""

from iouc.problems.base_stock import order_up_to
from iouc.problems.events import time_window
from iouc.problems.landscapes import branin, hartmann6
from iouc.problems.linear import spread, tied
from iouc.problems.lots import lot_sizing
from iouc.problems.ordering import newsvendor, newsvendor_profit, real_demand
from iouc.problems.problem import Problem
from iouc.problems.products import ingredients, six_products
from iouc.problems.restocking import inventory, inventory_cost
from iouc.problems.tandem import buffers
from iouc.problems.waiting import queue, queue_cost

__all__ = [
    "Problem",
    "branin",
    "buffers",
    "hartmann6",
    "ingredients",
    "inventory",
    "inventory_cost",
    "lot_sizing",
    "newsvendor",
    "newsvendor_profit",
    "order_up_to",
    "queue",
    "queue_cost",
    "real_demand",
    "six_products",
    "spread",
    "tied",
    "time_window",
]
