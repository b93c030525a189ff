import numpy as np
import pytest

from validation.search import rates


def test_the_slope_of_a_power_law_is_its_exponent():
    errors = np.outer(np.array([10, 100, 1000]) ** -0.25, [1, -2, 3])
    assert rates.slope((10, 100, 1000), errors) == pytest.approx((-0.25, 0), abs=1e-9)
