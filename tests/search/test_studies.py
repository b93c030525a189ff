import numpy as np
import pytest

from validation.search import __main__ as studies
from validation.search import rates


def test_the_slope_of_a_power_law_is_its_exponent():
    errors = np.outer(np.array([10, 100, 1000]) ** -0.25, [1, -2, 3])
    assert rates.slope((10, 100, 1000), errors) == pytest.approx((-0.25, 0), abs=1e-9)


@pytest.mark.filterwarnings("ignore::iouc.IoucWarning")
@pytest.mark.parametrize("name", studies.STUDIES)
def test_a_quick_study_prints_a_table_with_no_gaps(name, capsys):
    studies.STUDIES[name](studies.Study(quick=True))
    printed = capsys.readouterr().out
    assert len(printed.splitlines()) >= 5
    assert "nan" not in printed.lower()
