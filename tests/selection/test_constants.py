import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from iouc import ArgumentError
from iouc.selection import bechhofer_constant, gupta_constant, multinomial, multinomial_sample_size, rinott_constant
from validation.selection import constants


def test_constants_match_the_reference_values():
    table = constants.measure()
    assert len(table) == 31
    np.testing.assert_allclose(table["computed"], table["reference"], rtol=0, atol=6e-5)


@given(st.floats(1e-9, 0.5), st.integers(1, 5000))
def test_two_systems_have_closed_forms(alpha, dof):
    assert bechhofer_constant(2, alpha) == pytest.approx(math.sqrt(2) * stats.norm.isf(alpha), abs=1e-6)
    assert gupta_constant(2, alpha, dof=dof) == pytest.approx(stats.t.isf(alpha, dof), rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("alpha", [0.3, 0.05, 1e-4])
def test_rinotts_constant_from_two_runs_is_the_quantile_of_a_sum_of_two_cauchy_variables(alpha):
    assert rinott_constant(2, alpha, first_stage=2) == pytest.approx(2 * stats.cauchy.isf(alpha), rel=1e-5)


def test_rinotts_constant_tends_to_sidaks_bound():
    limit = math.sqrt(2) * stats.norm.ppf(0.95 ** (1 / 999))
    assert rinott_constant(1000, first_stage=10**6) == pytest.approx(limit, rel=1e-4)


def enumerated(probabilities, paths):
    heads = itertools.product(range(paths + 1), repeat=len(probabilities) - 1)
    counts = np.array([(*head, paths - sum(head)) for head in heads if sum(head) <= paths])
    return counts, stats.multinomial.pmf(counts, paths, np.divide(probabilities, np.sum(probabilities)))


@given(st.integers(2, 4), st.floats(1.01, 30), st.integers(1, 14))
def test_the_chance_of_picking_agrees_with_enumeration(k, ratio, paths):
    counts, chances = enumerated([ratio] + [1] * (k - 1), paths)
    top = counts == counts.max(axis=1, keepdims=True)
    assert multinomial.chance_of_picking(k, ratio, paths) == pytest.approx(chances @ (top[:, 0] / top.sum(axis=1)))


@pytest.mark.parametrize("paths", [1, 2, 5, 12, 25])
@pytest.mark.parametrize("alpha", [0.25, 0.05])
def test_the_subset_margin_is_the_least_that_holds_everywhere_on_the_simplex(paths, alpha):
    margin, worst = multinomial.subset_margin(3, paths, alpha), np.ones(2)
    for second, third in itertools.combinations_with_replacement(np.linspace(0, 1, 13), 2):
        counts, chances = enumerated([1, third, second], paths)
        behind = counts.max(axis=1) - counts[:, 0]
        worst = np.minimum(worst, [chances @ (behind <= margin), chances @ (behind < margin)])
    assert worst[0] >= 1 - alpha - 1e-9 > worst[1]


@pytest.mark.parametrize("k", [2, 5])
def test_the_approximate_sample_size_is_safe_and_close(k):
    paths = multinomial_sample_size(k, 1.045)
    assert paths > 2000 * k
    assert (
        multinomial.chance_of_picking(k, 1.045, paths)
        > 0.95
        > multinomial.chance_of_picking(k, 1.045, paths * 98 // 100)
    )


@pytest.mark.parametrize("alpha", [0.01, 0.1, 0.4])
def test_the_approximate_margin_is_safe(alpha):
    margin = multinomial.subset_margin(8, 2500, alpha)
    assert min(multinomial.chance_of_keeping(equal, 0, 2500, margin) for equal in range(2, 9)) >= 1 - alpha


def test_a_ratio_of_one_is_refused():
    with pytest.raises(ArgumentError, match="ratio must be above 1"):
        multinomial_sample_size(3, 1)
