import numpy as np
import pytest
from statsmodels.regression.linear_model import OLS

from iouc.intervals import regression

FIRST, SECOND = np.array([0]), np.array([1])


@pytest.fixture
def rng():
    return np.random.default_rng(3)


def test_independent_covariance_is_that_of_a_regression_of_the_difference(rng):
    z = rng.normal(size=(60, 3))
    outputs = z @ rng.normal(size=(3, 2)) + 50 * rng.normal(size=(60, 1)) + rng.normal(size=(60, 2))
    gradients = regression.independent_gradients(z, outputs)
    fitted = OLS(outputs[:, 0] - outputs[:, 1], np.column_stack([np.ones(60), z])).fit()
    assert gradients.values[0] - gradients.values[1] == pytest.approx(fitted.params[1:])
    assert gradients.covariances(FIRST, SECOND)[0] == pytest.approx(fitted.cov_params()[1:, 1:])
    assert gradients.error.deviations(FIRST)[0, 1] ** 2 == pytest.approx(np.sum(fitted.bse[1:] ** 2))


def test_paired_covariance_is_hc3(rng):
    z, (up, down) = rng.normal(size=(40, 2)), rng.normal(size=(2, 40, 2))
    gradients = regression.paired_gradients(z, up, down)
    fitted = OLS((up - down) @ [0.5, -0.5], z).fit(cov_type="HC3")
    assert gradients.covariances(FIRST, SECOND)[0] == pytest.approx(fitted.cov_params())
    assert gradients.error.deviations(FIRST)[0, 1] ** 2 == pytest.approx(np.sum(fitted.bse**2))


@pytest.mark.parametrize("count", [2, 30])
def test_curvature_along_the_gradients_and_in_every_direction_is_recovered(rng, count):
    gradients = rng.normal(size=(2, count))

    def bends(z):
        return np.outer((z @ (gradients[0] - gradients[1])) ** 2, [1, -2]) + np.outer((z**2).sum(axis=1), [3, 1])

    z, elsewhere = rng.normal(size=(2, 50, count))
    curvature = regression.paired_curvature(z, bends(z), gradients)
    assert regression.quadratic_terms(elsewhere, curvature.axes) @ curvature.coefficients == pytest.approx(
        bends(elsewhere)
    )
    assert curvature.reliability(0) == pytest.approx([0, 1])


def test_curvature_that_is_all_noise_is_mostly_discounted(rng):
    curvature = regression.paired_curvature(
        rng.normal(size=(200, 4)), rng.normal(size=(200, 50)), rng.normal(size=(50, 4))
    )
    assert np.mean([curvature.reliability(row) for row in range(50)]) < 0.25
