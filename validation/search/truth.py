"""What is known exactly about the newsvendor, for the studies to measure against."""

import math
from typing import Any

import numpy as np
from scipy import stats

import iouc
from iouc.problems.ordering import COST, DAYS, MU, PRICE, SIGMA

DEMAND = stats.lognorm(SIGMA, scale=math.exp(MU))
RATIO = 1 - COST / PRICE
BEST_ORDER = float(DEMAND.ppf(RATIO))
BOUNDS = (60, 225)


def true_inputs() -> dict:
    """The true demand, as an estimate that happens to be exact."""
    cov = np.diag([SIGMA**2 / 100, SIGMA**2 / 200])
    return {"demand": iouc.InputModel.from_estimate("lognormal", {"mu": MU, "sigma": SIGMA}, cov, size=100)}


def profit_derivative(order: float, inputs: Any, rng: np.random.Generator) -> Any:
    return PRICE * (inputs["demand"].draw(DAYS) > order).mean(axis=-1) - COST


def slope_in_order(order: float) -> float:
    return float(PRICE * DEMAND.sf(order) - COST)


def slope_in_mu(order: float) -> float:
    return float(PRICE * DEMAND.mean() * stats.norm.cdf((math.log(order) - MU) / SIGMA - SIGMA))


def sample_optimum(inputs: Any, rng: np.random.Generator) -> float:
    """The best order for the demands of all the paths: their quantile at the critical ratio."""
    return float(np.quantile(inputs["demand"].draw(DAYS), RATIO, method="inverted_cdf"))
