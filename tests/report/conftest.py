import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import iouc

AWKWARD_NAMES = ["<script>alert(1)</script>", "=SUM(A1)", "$x$ or $\\bad{$", '東京 & "大阪"', "{{ 7 * 7 }}", "_مستودع"]
AWKWARD_INPUT = '<img src=x onerror=alert(2)> $\\bad{$ id="a"'


def newsvendor(systems, size=60, **options):
    problem = iouc.problems.newsvendor()
    demand = iouc.fit(problem.truth["demand"].rvs(size, random_state=np.random.default_rng(size)), "lognormal")
    options = {"goal": "max", "alpha": 0.1, "seed": 8675309, "solver": "secular", "vectorized": True} | options
    return iouc.compare(problem.simulate_block, systems, {"demand": demand}, **options)


@pytest.fixture(scope="session")
def orders():
    return newsvendor(list(range(60, 226, 15)))


@pytest.fixture(scope="session")
def crowded():
    """200 systems with long names that differ only in the middle."""
    amounts = np.linspace(30, 1500, 200)
    names = [
        f"Expedited replenishment from the northern warehouse, {q:.1f} units, weekend cover included" for q in amounts
    ]
    return newsvendor(dict(zip(names, amounts, strict=True)), size=400, replications=50)


@pytest.fixture(scope="session")
def awkward():
    """Names that look like markup or formulas, every kind of input, and a warning."""
    rng = np.random.default_rng(2)

    def simulate(size, inputs, rng):
        bonus = 0.3 * (inputs["kind"].draw() == "$y$") + 0.1 * inputs["pair"].draw()[..., 0]
        return size * (inputs[AWKWARD_INPUT].draw() + bonus - size) + inputs["fixed"].draw()

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", iouc.IoucWarning)
        inputs = {
            AWKWARD_INPUT: iouc.fit(rng.gamma(3, 1.6, 15), "gamma"),
            "kind": iouc.fit(rng.choice(["$y$", "</svg><b>札幌", "long " * 40], 90), "categorical"),
            "pair": iouc.fit(pd.DataFrame(rng.normal(size=(50, 2)), columns=["<i>", "b"]), "empirical"),
            "fixed": iouc.known(stats.norm(1, 2)),
        }
        systems = dict(zip(AWKWARD_NAMES, [1, 2, 2.4, 2.8, 4, 30], strict=True))
        return iouc.compare(simulate, systems, inputs, goal="max", seed=2, solver="secular", vectorized=True)


@pytest.fixture(scope="session")
def winner():
    """A table of replications with one clear winner, the lowest."""
    table = np.random.default_rng(3).normal([5, 1, 9], 1, (30, 3))
    return iouc.mcb(pd.DataFrame(table, columns=["A", "B", "C"]), goal="min")
