"""Problems that stock several products at once."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from iouc.arrays import Floats
from iouc.problems.ordering import COST, DAYS, PRICE
from iouc.problems.problem import Problem, by_system

_PLANS = 8


def six_products() -> Problem:
    """Synthetic: six newsvendor products, each with a demand family of its own, and 8 ways to stock them.

    Plan 0 stocks each product to its 70% quantile; the others move stock between the products.
    """
    truth = {
        "exponential": stats.expon(scale=20),
        "gamma": stats.gamma(3, scale=10),
        "lognormal": stats.lognorm(0.6, scale=25),
        "normal": stats.norm(40, 8),
        "poisson": stats.poisson(12),
        "weibull": stats.weibull_min(1.5, scale=30),
    }
    waves = np.cos(np.arange(_PLANS)[:, None] * np.arange(1, 7) * 1.3) * np.linspace(0, 0.28, _PLANS)[:, None]
    stocks = np.column_stack([dist.ppf(0.7 + wave) for dist, wave in zip(truth.values(), waves.T, strict=True)])
    sales = [
        [_expected_sales(dist, stock) for dist, stock in zip(truth.values(), plan, strict=True)] for plan in stocks
    ]
    systems, simulate = list(range(_PLANS)), _Profit(stocks, tuple(truth))
    means = by_system(systems, (PRICE * np.array(sales) - COST * stocks).sum(axis=1))
    return Problem("six products", simulate, simulate, systems, "max", truth, {name: name for name in truth}, means)


def ingredients(population: pd.DataFrame) -> Problem:
    """Stock several ingredients whose daily demands are the rows of `population`, at one of 8 common quantiles.

    Each is a newsvendor. A day on which any runs out also costs a fifth of a mean day's takings, so the correlation
    between the columns matters.
    """
    demand = population.to_numpy(dtype=float)
    systems = np.linspace(0.55, 0.97, _PLANS).round(2).tolist()
    stocks = dict(zip(systems, np.quantile(demand, systems, axis=0), strict=True))
    simulate = _Kitchen(stocks, penalty=0.2 * PRICE * demand.sum(axis=1).mean())
    means = by_system(systems, [simulate.daily(level, demand).mean() for level in systems])
    truth = {"demand": population}
    return Problem("ingredients", simulate, simulate, systems, "max", truth, {"demand": "empirical"}, means)


@dataclass(frozen=True, eq=False)
class _Profit:
    stocks: Floats
    names: tuple[str, ...]

    def __call__(self, plan: int, inputs: Any, rng: np.random.Generator) -> Any:
        pairs = zip(self.names, self.stocks[plan], strict=True)
        sales = sum(np.minimum(inputs[name].draw(5), stock).mean(axis=-1) for name, stock in pairs)
        return PRICE * sales - COST * self.stocks[plan].sum()


@dataclass(frozen=True, eq=False)
class _Kitchen:
    stocks: dict[float, Floats]
    penalty: float

    def __call__(self, level: float, inputs: Any, rng: np.random.Generator) -> Any:
        return self.daily(level, inputs["demand"].draw(DAYS)).mean(axis=-1)

    def daily(self, level: float, demand: Floats) -> Any:
        stock = self.stocks[level]
        profit = PRICE * np.minimum(demand, stock).sum(axis=-1) - COST * stock.sum()
        return profit - self.penalty * (demand > stock).any(axis=-1)


def _expected_sales(dist: Any, stock: float) -> float:
    return float(dist.expect(lambda x: x, ub=stock) + stock * dist.sf(stock))
