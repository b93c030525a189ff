import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import stats

from iouc.fitting.estimation import estimate


def grid(count):
    return (np.arange(count)[None, :, None] + 0.5) / count


def standard_error(model, output):
    """Of the mean of `output`, by the delta method along the model's directions, each with variance 1/m."""

    def mean(theta):
        values, cumulative = model.law.cumulative(theta)
        return np.diff(cumulative, prepend=0) @ output(values)

    moves = np.eye(len(model.theta)) / np.sqrt(model.size)
    return np.linalg.norm([(mean(1e-3 * move) - mean(-1e-3 * move)) / 2e-3 for move in moves])


@given(st.lists(st.integers(-20, 20), min_size=2, max_size=80))
def test_the_fit_is_the_sample_and_the_mean_has_its_usual_error(x):
    assume(len(set(x)) > 1)
    model = estimate(x, "empirical")
    assert model.params == {}
    assert model.law.invert(grid(len(x)), model.theta[None])[0].tolist() == sorted(x)
    assert standard_error(model, lambda values: values) == pytest.approx(stats.sem(x, ddof=0), rel=1e-5)
    assert len(model.theta) <= max(1, len(x) // 3)


@pytest.mark.parametrize("m", [100, 20_000])
@pytest.mark.parametrize(
    ("output", "share"),
    [
        (lambda x: np.minimum(x, 1.3), 0.99),
        (lambda x: (x - 1) ** 2, 0.98),
        (lambda x: x > 2, 0.9),
        (lambda x: x < 0.5, 0.9),
    ],
)
def test_usual_outputs_get_nearly_the_bootstraps_error(m, output, share):
    x = np.random.default_rng(1).lognormal(0, 0.5, m)
    ratio = standard_error(estimate(x, "empirical"), output) / stats.sem(output(x), ddof=0)
    assert share < ratio < 1.0001


def test_every_event_is_exact_when_there_are_few_distinct_values():
    x = np.random.default_rng(2).choice([0, 1, 2, 5, 9], 200, p=[0.8, 0.1, 0.05, 0.03, 0.02])
    model = estimate(x, "empirical")
    for value in np.unique(x):
        assert standard_error(model, lambda v, value=value: v == value) == pytest.approx(
            stats.sem(x == value, ddof=0), rel=1e-5
        )


@pytest.mark.parametrize("shape", [(50,), (3000,), (50, 3)])
@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_draws_depend_on_neither_unit_nor_row_order(shape, unit):
    rng = np.random.default_rng(3)
    x = rng.gamma(2, 5, shape).round(2)
    plain, other = estimate(x, "empirical"), estimate(rng.permutation(x) * unit, "empirical")
    u, theta = rng.random((5, 40, 1)), rng.normal(size=(5, len(plain.theta))) @ plain.root.T
    np.testing.assert_allclose(other.law.invert(u, theta), unit * plain.law.invert(u, theta))


def test_rows_stay_whole_follow_their_weights_and_change_no_more_than_they_must():
    rng = np.random.default_rng(4)
    x = rng.normal(size=(30, 3))
    model = estimate(x, "empirical")
    theta = model.root @ rng.normal(size=len(model.theta))
    rows, cumulative = model.law.cumulative(theta)
    weights = np.diff(cumulative, prepend=0)
    before, after = (model.law.invert(grid(30_000), point[None])[0] for point in (model.theta, theta))
    np.testing.assert_allclose((after[:, None] == rows).all(axis=2).mean(axis=0), weights, atol=3e-4)
    assert (before != after).any(axis=1).mean() == pytest.approx(np.abs(weights - 1 / 30).sum() / 2, abs=1e-3)


def test_shares_of_a_whole_need_no_independent_columns():
    x = np.random.default_rng(5).dirichlet([2, 3, 4], 60)
    error = standard_error(estimate(x, "empirical"), lambda rows: rows[:, 2])
    assert error == pytest.approx(stats.sem(x[:, 2], ddof=0), rel=1e-5)


def test_an_outlier_gets_no_more_weight_than_a_bootstrap_would_give_it():
    rng = np.random.default_rng(6)
    model = estimate(np.append(rng.random(29), 1e9), "empirical")
    points = rng.normal(size=(1000, len(model.theta))) @ model.root.T
    weights = [1 - model.law.cumulative(theta)[1][-2] for theta in points]
    assert np.quantile(weights, 0.99) < stats.beta(1, 29).ppf(0.995)
    assert len(model.theta) == 6


@pytest.mark.parametrize("reach", [1, 30])
def test_a_long_table_draws_the_same_whether_or_not_all_its_rows_are_weighed(reach):
    rng = np.random.default_rng(1)
    model = estimate(pd.DataFrame(rng.lognormal(size=(20_000, 2)), columns=["a", "b"]), "empirical")
    law, u = model.law, rng.random((60, 40, 1))
    theta = reach * rng.standard_normal((60, len(model.theta))) @ model.root
    weighed = law.values[law._pick(u[..., 0], law._tilt(theta))]
    assert (weighed != law.invert(u, 0 * theta)).any()
    np.testing.assert_array_equal(law.invert(u, theta), weighed)
