"""Bayesian search and exploration."""

import math
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import iouc
from iouc import problems, search
from iouc.search.acquisition import augmented_improvement, expected_improvement, knowledge_gradient
from iouc.search.gaussian import fitted_belief


@pytest.mark.parametrize(("mean", "sd"), [(0.0, 1.0), (2.0, 0.5), (-1.0, 0.7)])
def test_expected_improvement_is_its_integral(mean, sd):
    exact = integrate.quad(lambda y: (y - 0.3) * math.exp(-0.5 * ((y - mean) / sd) ** 2), 0.3, 12)[0]
    exact /= sd * math.sqrt(2 * math.pi)
    assert expected_improvement(np.array(mean), np.array(sd), 0.3) == pytest.approx(exact)
    assert augmented_improvement(np.array(mean), np.array(sd), 0.3, 0.0) == pytest.approx(exact)
    assert augmented_improvement(np.array(mean), np.array(sd), 0.3, (0.75 * sd) ** 2) == pytest.approx(0.4 * exact)


@given(st.lists(st.tuples(st.integers(-3, 3), st.integers(-3, 3)), min_size=1, max_size=8))
def test_the_knowledge_gradient_is_its_integral_with_parallel_and_repeated_lines(lines):
    means, slopes = np.array(lines, float).T
    z = np.linspace(-9, 9, 18_001)
    exact = np.trapezoid((means[:, None] + slopes[:, None] * z).max(axis=0) * stats.norm.pdf(z), z) - means.max()
    assert knowledge_gradient(means[None], slopes[None])[0] == pytest.approx(exact, abs=1e-6)


def test_the_belief_is_scikit_learns_posterior_without_the_noise():
    rng = np.random.default_rng(1)
    points, others = rng.random((80, 2)), rng.random((5, 2))
    belief = fitted_belief(points, np.sin(5 * points[:, 0]) + 0.1 * rng.standard_normal(80))
    mean, covariance = belief.process.predict(others, return_cov=True)
    covariance -= belief.noise * np.eye(5)
    np.testing.assert_allclose(belief.at(others), [mean, np.sqrt(np.diag(covariance))], rtol=1e-6)
    np.testing.assert_allclose(belief.covariance(others, others), covariance, atol=1e-10)
    assert belief.scale * math.sqrt(belief.noise) == pytest.approx(0.1, rel=4 / math.sqrt(160))
    assert belief.hyperparameters[2] > belief.hyperparameters[1] + 1  # the second variable does not matter


@pytest.mark.parametrize(("acquisition", "noise", "batch"), [("ei", 0, 1), ("sko", 1, 1), ("kg", 1, 1), ("kg", 1, 4)])
def test_a_minimum_of_branin_is_found(acquisition, noise, batch):
    branin = problems.branin(noise)
    options = {"goal": "min", "budget": 44, "acquisition": acquisition, "batch": batch, "seed": 1}
    found = search.bayesian(branin.simulate, branin.bounds, **options)
    assert branin.mean(found.best) - branin.optimum < 0.05 + 0.5 * noise
    assert found.history.query("stage == 'step'").groupby("runs").size().max() == batch


def test_a_large_budget_goes_into_replications_and_the_noise_is_one_runs():
    def bowl(x, inputs, rng):
        return (x - 3) ** 2 + rng.normal(0, 4, inputs.runs)

    options = {"goal": "min", "budget": 15_000, "batch": 30, "acquisition": "sko", "vectorized": True, "seed": 1}
    found = search.bayesian(bowl, (0, 10), **options)
    assert len(found.history) == 150
    assert found.details["noise_sd"] == pytest.approx(4, rel=4 / math.sqrt(300))
    assert (found.best - 3) ** 2 < 0.5 * 4 / math.sqrt(100)  # half the standard error of one point


@pytest.mark.parametrize(("method", "budget"), [(search.bayesian, 24), (search.explore, 300)])
@pytest.mark.parametrize("integers", [["crew"], "crew", [0], [True, False]])
def test_integer_and_continuous_variables_mix(method, budget, integers):
    def cost(x, inputs, rng):
        assert type(x["crew"]) is int
        return (x["crew"] - 3.3) ** 2 + 10 * (x["rate"] - 0.25) ** 2

    found = method(cost, {"crew": (0.5, 8), "rate": (0, 1)}, integers=integers, goal="min", budget=budget, seed=1)
    assert found.best == {"crew": 3, "rate": pytest.approx(0.25, abs=0.05)}


@pytest.mark.parametrize("method", [search.bayesian, search.explore])
def test_a_range_of_two_points_gives_both_as_candidates(method):
    found = method(lambda x, inputs, rng: 5 * x + rng.normal(), (0, 1), integers=True, goal="max", budget=40, seed=1)
    assert found.candidates(5) == [1, 0]


def test_exploration_finds_a_good_inventory_policy():
    problem = problems.inventory()
    options = {"inputs": {"demand": iouc.known(problem.truth["demand"])}, "vectorized": True, "seed": 1}
    found = search.explore(
        problem.simulate_block, [(0, 40), (40, 100)], integers=True, goal="min", budget=4000, **options
    )
    assert found.best.dtype.kind == "i"
    assert problems.inventory_cost(*found.best) < problem.means.min() + 0.2


def test_without_scikit_learn_the_way_out_is_named_before_any_run(monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn.gaussian_process", None)
    with pytest.raises(iouc.ArgumentError, match=r"pip install scikit-learn.*explore"):
        search.bayesian(lambda *_: 1 / 0, (0, 1), goal="min", budget=20)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"integers": ["b"]}, "variable in integers"),
        ({"integers": [1]}, "positions from 0 to 0"),
        ({"integers": True, "bounds": {"a": (0.2, 1.7)}}, "fewer than two whole numbers"),
        ({"bounds": {"a": range(5)}}, "list it in integers"),
        ({"bounds": {"a": (0, math.inf)}}, "not finite"),
        ({"acquisition": "ucb"}, "Unknown acquisition"),
        ({"replications": 10}, "at least 80"),
        ({"replications": 1, "budget": 5000}, "Raise replications"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(iouc.ArgumentError, match=message):
        search.bayesian(lambda *_: 0, **{"bounds": {"a": (0, 9)}, "goal": "min", "budget": 20} | options)
