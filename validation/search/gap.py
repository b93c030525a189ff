"""How often the bounds of sample-average approximation hold on the newsvendor."""

import numpy as np

from iouc import problems, search
from validation.search import truth

ALPHA = 0.05
PATHS = (1, 10, 100)
RANGES = ("any order", "12 orders")


def coverage(orders: str, paths: int, seeds: range) -> dict[str, float]:
    problem = problems.newsvendor()
    if orders == "any order":
        way, optimum = {"solver": truth.sample_optimum}, problems.newsvendor_profit(truth.BEST_ORDER)
    else:
        way, optimum = {"systems": problem.systems}, problem.means.max()
    options = {"goal": "max", "paths": paths, "alpha": ALPHA, "inputs": truth.true_inputs(), "progress": False}
    found = [search.sample_average(problem.simulate, vectorized=True, seed=seed, **way, **options) for seed in seeds]
    gaps = optimum - problems.newsvendor_profit(np.array([result.best for result in found]))
    bounds = np.array([result.gap_bound for result in found])
    return {
        "gap bound holds": float(np.mean(gaps <= bounds + 1e-9)),
        "optimistic bound holds": float(np.mean([optimum <= result.optimistic_bound for result in found])),
        "mean true gap": float(gaps.mean()),
        "mean bound": float(bounds.mean()),
    }
