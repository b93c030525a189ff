import json
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import iouc
from iouc import problems, search

NORMAL = {"target": iouc.InputModel.from_estimate("normal", {"mean": 3, "sd": 1}, np.eye(2) / 100, size=100)}
DEMAND = {
    "demand": iouc.InputModel.from_estimate("lognormal", {"mu": math.log(100), "sigma": 0.5}, np.eye(2) / 400, 100)
}
PROFIT = problems.newsvendor().simulate


def solved(problem, function=search.retrospective, **options):
    inputs = {name: iouc.known(distribution) for name, distribution in problem.truth.items()}
    return function(problem.simulate, goal=problem.goal, inputs=inputs, seed=1, **options)


def miss(x, inputs, rng):
    return (x - inputs["target"].draw()) ** 2


def aim(inputs, rng):
    return np.mean(inputs["target"].draw())


def quantile(inputs, rng):
    return np.quantile(inputs["demand"].draw(20), 0.7, method="inverted_cdf")


def test_lot_sizing_has_the_published_mode_and_mean():
    problem = problems.lot_sizing()
    found = solved(problem, systems=problem.systems[:16], paths=40_000, vectorized=True)
    assert found.mode == 13
    assert found.frequencies[13] == pytest.approx(0.179, abs=4 * math.sqrt(0.179 * 0.821 / 40_000))
    assert found.mean == pytest.approx(13.70, abs=4 * found.spread / 200)
    assert found.estimate == pytest.approx(problem.means[13], abs=4 * found.stderr)
    assert found.optimistic < problem.means.min()
    assert not found.warnings


@pytest.mark.parametrize("problem", [problems.lot_sizing, problems.buffers])
def test_a_solver_and_enumeration_find_equally_good_solutions(problem):
    problem = problem()
    own, listed = solved(problem, solver=problem.solver, paths=25), solved(problem, systems=problem.systems, paths=25)
    pd.testing.assert_frame_equal(own.history, listed.history)
    assert set(own.candidates(3)) <= set(problem.systems)


def test_scipy_finds_the_order_statistic():
    problem = problems.order_up_to()
    own, searched = solved(problem, solver=problem.solver, paths=15), solved(problem, bounds=(0, 100), paths=15)
    np.testing.assert_allclose(searched.solutions, own.solutions, atol=5e-3)


@pytest.mark.parametrize(("periods", "rank"), [(10, 8), (400, 320)])
def test_the_order_up_to_level_is_a_beta_order_statistic(periods, rank):
    problem, exact = problems.order_up_to(periods), stats.beta(rank, periods + 1 - rank, scale=100)
    found = solved(problem, solver=problem.solver, paths=500)
    assert found.mean == pytest.approx(100 * rank / (periods + 1), abs=4 * exact.std() / math.sqrt(500))
    assert stats.kstest(found.solutions["x"], exact.cdf).pvalue > 1e-3
    assert found.mode == pytest.approx(100 * (rank - 1) / (periods - 1), abs=0.6 * exact.std())
    assert found.frequencies is None


def test_scipy_solves_mixed_variables_with_a_kink():
    def cost(x, inputs, rng):
        return abs(x["level"] - inputs["target"].draw()) + (x["crew"] - 6.7) ** 2

    options = {"goal": "min", "inputs": NORMAL, "paths": 4, "seed": 1}
    found = search.retrospective(cost, bounds={"level": (-5, 10), "crew": (0, 50)}, integers=["crew"], **options)
    assert found.solutions["crew"].tolist() == [7] * 4
    exact = search.retrospective(miss, solver=aim, **options).solutions["x"]
    np.testing.assert_allclose(found.solutions["level"], exact, atol=2e-3)


def test_the_solver_sees_the_simulators_own_random_numbers():
    options = {"goal": "min", "paths": 50, "seed": 1}
    found = search.retrospective(lambda x, _, rng: abs(x - rng.normal()), solver=lambda _, rng: rng.normal(), **options)
    assert found.optimistic == 0


def test_a_solver_that_is_not_optimal_is_noticed():
    def wrong(inputs, rng):
        return rng.normal(3, 3)

    with pytest.warns(iouc.IoucWarning, match="not optimal"):
        search.retrospective(miss, goal="min", solver=wrong, inputs=NORMAL, paths=300, seed=1)
    with pytest.warns(iouc.IoucWarning, match="no bound is given"):
        found = search.sample_average(miss, goal="min", solver=wrong, inputs=NORMAL, paths=10, seed=1)
    assert math.isnan(found.gap_bound)
    assert "confidence" not in found.summary()
    assert found.to_dict()["gap_bound"] is None


def test_ties_are_shared_on_request_and_many_are_reported():
    def passes(system, inputs, rng):
        return rng.random() < {"a": 0.5, "b": 0.7}[system]

    options = {"goal": "max", "systems": {"old": "a", "new": "b"}, "paths": 2000, "seed": 1}
    with pytest.warns(iouc.IoucWarning, match="depends on their order"):
        assert search.retrospective(passes, **options).mode == "a"
    shared = search.retrospective(passes, ties="share", **options)
    assert shared.frequencies.to_dict() == pytest.approx({"new": 0.6, "old": 0.4}, abs=0.02)
    assert (shared.mode, shared.mean) == ("b", None)
    assert shared.compare().subset == ["new"]
    assert shared.plot(Figure().add_subplot()).get_yticklabels()[0].get_text() == "new"


def test_the_bias_of_the_sample_optimum_is_jensens():
    # On n paths the optimum is their mean, whose value falls short of the variance by 1/n on average.
    options = {"goal": "min", "solver": aim, "inputs": NORMAL, "vectorized": True, "seed": 1}
    found = search.sample_average(miss, paths=4, batches=1000, **options)
    assert found.optimistic == pytest.approx(0.75, abs=4 * found.optimistic_stderr)
    assert found.optimistic_bound < found.optimistic
    gaps = (found.solutions["x"][1:] - found.best) ** 2
    assert found.gap_bound == pytest.approx(stats.ttest_1samp(gaps, 0, alternative="less").confidence_interval().high)


def test_the_gap_bound_covers_on_the_newsvendor():
    options = {"goal": "max", "solver": quantile, "inputs": DEMAND, "vectorized": True, "paths": 2, "batches": 10}
    found = [search.sample_average(PROFIT, alpha=0.1, seed=seed, **options) for seed in range(60)]
    optimum = problems.newsvendor_profit(100 * math.exp(0.5 * stats.norm.ppf(0.7)))
    misses = sum(optimum - problems.newsvendor_profit(result.best) > result.gap_bound for result in found)
    assert misses <= stats.binom.ppf(0.999, 60, 0.1)


def test_cvxpy_scipy_and_the_quantile_solve_the_same_sample_problem():
    import cvxpy as cp

    def program(inputs, rng):
        demand, order = inputs["demand"].draw(20).ravel(), cp.Variable()
        cp.Problem(cp.Maximize(10 * cp.mean(cp.minimum(demand, order)) - 3 * order)).solve()
        return order.value

    options = {"goal": "max", "inputs": DEMAND, "paths": 7, "batches": 5, "seed": 1}
    ways = {"solver": quantile}, {"solver": program}, {"bounds": (50, 250)}
    exact, *others = (search.sample_average(PROFIT, **way, **options) for way in ways)
    for found in others:
        np.testing.assert_allclose(found.history["output"], exact.history["output"], rtol=1e-6)
        assert not found.warnings


def test_a_solver_gets_all_its_paths_at_once_however_many():
    sizes = set()
    options = {"goal": "min", "inputs": NORMAL, "paths": 1500, "batches": 5, "vectorized": True, "seed": 1}
    found = search.sample_average(
        miss, solver=lambda inputs, rng: sizes.add(inputs.runs) or aim(inputs, rng), **options
    )
    assert sizes == {1500}
    assert found.best == pytest.approx(3, abs=4 / math.sqrt(1500))


@pytest.mark.parametrize("function", [search.retrospective, search.sample_average])
@pytest.mark.parametrize("way", [{"solver": aim}, {"systems": [1, 2.5, 3, 5]}, {"bounds": (-3, 9)}])
def test_workers_and_checkpoints_change_nothing(function, way, tmp_path):
    options = {"goal": "min", "inputs": NORMAL, "paths": 8, "vectorized": True, "seed": 1} | way
    options |= {"batches": 5} if function is search.sample_average else {}
    alone = function(miss, **options)
    with ThreadPoolExecutor(2) as pool:
        shared = function(miss, workers=pool, checkpoint=tmp_path / "runs.db", **options)
    resumed = function(miss, checkpoint=tmp_path / "runs.db", **options)
    assert json.dumps(alone.to_dict()) == json.dumps(shared.to_dict()) == json.dumps(resumed.to_dict())
    assert len(alone.compare(2, method="conditional").table) == 2
    assert alone.plot(Figure().add_subplot()).get_xlabel() == "x"


def test_a_lambda_solver_runs_in_other_processes():
    options = {"goal": "min", "inputs": NORMAL, "paths": 6, "seed": 1}
    options |= {"simulate": lambda x, inputs, rng: x[0], "solver": lambda inputs, rng: inputs["target"].draw(3)}
    pd.testing.assert_frame_equal(
        search.retrospective(workers=2, **options).history, search.retrospective(**options).history
    )


def test_one_candidate_cannot_be_compared():
    found = search.sample_average(lambda x, *_: abs(x - 2), goal="min", solver=lambda *_: 2, paths=2)
    with pytest.raises(iouc.ArgumentError, match="The only candidate is 2"):
        found.compare()


@pytest.mark.parametrize("function", [search.retrospective, search.sample_average])
@pytest.mark.parametrize(
    ("way", "error", "message"),
    [
        ({}, iouc.ArgumentError, "exactly one way"),
        ({"systems": [1, 2], "bounds": (0, 1)}, iouc.ArgumentError, "exactly one way"),
        ({"bounds": (1, 0)}, iouc.ArgumentError, "reversed"),
        ({"bounds": (0, math.inf)}, iouc.ArgumentError, "not finite"),
        ({"solver": "scipy"}, iouc.ArgumentError, r"solver\(inputs, rng\)"),
        ({"solver": lambda *_: None}, iouc.SimulationError, "^The solver returned None"),
        ({"solver": lambda *_: 1 / 0}, iouc.SimulationError, "^The solver raised ZeroDivisionError"),
        ({"solver": lambda _, rng: [0] * rng.integers(1, 4)}, iouc.SimulationError, "^The solver .* same variables"),
    ],
)
def test_a_bad_way_of_solving_is_explained(function, way, error, message):
    with pytest.raises(error, match=message):
        function(lambda *_: 0, goal="min", paths=10, seed=1, **way)
