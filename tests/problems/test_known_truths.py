import numpy as np
import pandas as pd
import pytest

import iouc
from iouc import problems

POPULATION = np.random.default_rng(0).gamma(4, 5, (300, 3)).round() + np.arange(300)[:, None] % 7
PROBLEMS = [
    problems.newsvendor,
    problems.queue,
    problems.inventory,
    problems.tied,
    problems.spread,
    problems.time_window,
    problems.six_products,
    lambda: problems.real_demand(POPULATION[:, 0]),
    lambda: problems.ingredients(pd.DataFrame(POPULATION, columns=list("abc"))),
]


def at_the_truth(problem, replications, vectorized):
    inputs = {
        name: iouc.known(truth) if hasattr(truth, "rvs") else iouc.fit(truth, "empirical")
        for name, truth in problem.truth.items()
    }
    simulate = problem.simulate_block if vectorized else problem.simulate
    options = {"replications": replications, "vectorized": vectorized, "method": "conditional", "seed": 1}
    result = iouc.compare(simulate, problem.systems, inputs, goal=problem.goal, **options)
    return result.outputs.reshape(-1, len(problem.systems))[:replications]


@pytest.mark.parametrize(
    ("policy", "cost"),
    [((20, 40), 114.176), ((20, 80), 112.742), ((40, 60), 130.550), ((40, 100), 130.699), ((60, 100), 147.382)],
)
def test_exact_inventory_costs(policy, cost):
    assert problems.inventory_cost(*policy) == pytest.approx(cost, abs=5e-4)


def test_a_light_queue_is_near_its_steady_state():
    assert problems.queue_cost(4, gap=1, work=0.8) - 4 * 4 == pytest.approx(1 / (5 - 1), rel=0.005)


@pytest.mark.filterwarnings("ignore::iouc.IoucWarning")
@pytest.mark.parametrize("make", PROBLEMS)
@pytest.mark.parametrize(("replications", "vectorized"), [(150, False), (20_000, True)])
def test_simulators_average_to_the_true_means(make, replications, vectorized):
    problem = make()
    outputs = at_the_truth(problem, replications, vectorized)
    errors = outputs.std(axis=0) / np.sqrt(replications)
    assert np.all(np.abs(outputs.mean(axis=0) - problem.means.to_numpy()) < 4 * errors)


def test_the_linear_systems_have_independent_unit_noise():
    assert np.cov(at_the_truth(problems.tied(), 20_000, True).T) == pytest.approx(np.eye(10), abs=0.04)
