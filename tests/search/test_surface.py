import itertools

import numpy as np
import pytest

import iouc
from iouc import search
from iouc.search.surface import composite_design, two_level_design


@pytest.mark.parametrize("count", range(1, 10))
def test_the_designs_estimate_what_they_are_for(count):
    corners, composite = two_level_design(count)[:-1], composite_design(count)
    pairs = list(itertools.combinations_with_replacement(range(count), 2))
    np.testing.assert_array_equal(corners.T @ corners, len(corners) * np.eye(count))
    assert not any((corners.T @ (corners[:, a] * corners[:, b])).any() for a, b in pairs)
    terms = np.column_stack(
        [np.ones(len(composite)), composite, *(composite[:, a] * composite[:, b] for a, b in pairs)]
    )
    assert np.linalg.matrix_rank(terms) == terms.shape[1] < len(terms)


@pytest.mark.parametrize(("goal", "sign", "shape"), [("min", 1, "minimum"), ("max", -1, "maximum")])
def test_a_narrow_tilted_quadratic_is_recovered_exactly(goal, sign, shape):
    def valley(x, inputs, rng):
        return sign * (100 * (x[0] + x[1] - 0.9) ** 2 + 2 * (x[0] - x[1] + 0.3) ** 2) + rng.normal()

    found = search.response_surface(valley, [0.95, 0.9], goal=goal, bounds=[(0, 1)] * 2, budget=600, seed=1)
    np.testing.assert_allclose(found.best, [0.3, 0.6], atol=1e-3)
    assert list(found.history["stage"].unique()) == ["plane", "ascent", "quadratic", "check"]
    assert found.details["shape"] == shape
    second_order = found.details["coefficients"].loc[["x[0]²", "x[0]·x[1]", "x[1]²"], "coefficient"]
    np.testing.assert_allclose(second_order, sign * 0.15**2 * np.array([102, 196, 102]))


def test_standard_errors_allow_for_common_random_numbers():
    # Only the slope is random, so its error is its sd over the root of the replications, and the bend has none.
    def tilted(x, inputs, rng):
        return x**2 + x * rng.normal(size=inputs.runs)

    found = search.response_surface(tilted, 0.5, goal="min", bounds=(-1, 1), budget=3000, vectorized=True, seed=1)
    spent = found.history.query("stage == 'quadratic'")["runs"].unique()
    errors = found.details["coefficients"]["stderr"]
    assert errors["x"] == pytest.approx(0.3 / np.sqrt((spent[-1] - spent[-2]) / 5), rel=4 / np.sqrt(60))
    assert errors["x²"] < 1e-7


def test_the_design_shrinks_where_a_quadratic_does_not_fit():
    found = search.response_surface(lambda x, *_: np.exp(x) - x, 4, goal="min", bounds=(-5, 5), budget=300, seed=1)
    assert np.ptp(found.details["region"]["x"]) < 1
    assert found.best == pytest.approx(0, abs=0.02)


def test_an_ascent_that_is_cut_short_says_so():
    with pytest.warns(iouc.IoucWarning, match="may lie further on"):
        search.response_surface(lambda x, *_: x, 0, goal="max", bounds=(0, 1), region=0.01, budget=40, seed=1)
