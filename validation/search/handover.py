"""A search, then `compare` of its candidates, both on the same fitted inputs."""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd

import iouc
from iouc import problems, search
from validation.search import regret, truth

ALPHA = 0.1
METHODS = ("all-in", "joint", "conditional")
CELLS = (
    ("newsvendor", "kiefer_wolfowitz", 20),
    ("newsvendor", "kiefer_wolfowitz", 100),
    ("newsvendor", "bayesian", 20),
    ("inventory", "explore", 20),
    ("inventory", "explore", 100),
)

_inventory_cost = cache(problems.inventory_cost)


def coverage(name: str, method: str, size: int, seeds: range, separate: bool = False) -> dict[str, float]:
    """With `separate`, the comparison gets a sample of its own."""
    problem = getattr(problems, name)()
    return pd.DataFrame([_once(problem, method, size, seed, separate) for seed in seeds]).mean().to_dict()


def _searched(problem: Any, method: str, **shared: Any) -> search.Search:
    if method == "kiefer_wolfowitz":
        return search.kiefer_wolfowitz(problem.simulate_block, 70, bounds=truth.BOUNDS, budget=400, batch=5, **shared)
    if method == "bayesian":
        return search.bayesian(problem.simulate_block, truth.BOUNDS, budget=400, replications=40, **shared)
    return search.explore(problem.simulate_block, [(0, 40), (40, 100)], integers=True, budget=1000, **shared)


def _fitted(problem: Any, size: int, key: list[int]) -> dict:
    data = problem.truth["demand"].rvs(size, random_state=np.random.default_rng(key))
    return {"demand": iouc.fit(data, problem.families["demand"])}


def _once(problem: Any, method: str, size: int, seed: int, separate: bool) -> dict[str, float]:
    inputs = _fitted(problem, size, [seed, size])
    found = _searched(problem, method, goal=problem.goal, inputs=inputs, seed=seed, vectorized=True, progress=False)
    inputs = _fitted(problem, size, [seed, size, 1]) if separate else inputs
    compared = found.compare(5, alpha=ALPHA, solver="secular", inputs=inputs)
    if problem.goal == "max":
        sign, scores = 1, problems.newsvendor_profit(np.array(found.candidates(5)))
        optimum = problems.newsvendor_profit(truth.BEST_ORDER)
    else:
        sign, scores = -1, -np.array([_inventory_cost(*map(int, policy)) for policy in found.candidates(5)])
        optimum = -regret.least_inventory_cost()
    differences = sign * np.array([score - np.delete(scores, place).max() for place, score in enumerate(scores)])
    row = {"shortfall": (optimum - scores.max()) / abs(optimum)}
    for name in METHODS:
        table = compared.using(name).table
        row[f"{name} covers"] = bool(((table["lower"] <= differences) & (differences <= table["upper"])).all())
        row[f"{name} keeps"] = bool(table["in_subset"].iloc[scores.argmax()])
        row[f"{name} size"] = table["in_subset"].sum()
    return row
