import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from iouc.experiment import seeds


@given(st.integers(0, 30), st.integers(1, 10), st.integers(0, 200), st.integers(0, 100))
def test_a_rectangle_of_uniforms_is_the_same_however_it_is_cut(first, rows, start, length):
    whole = seeds.uniforms(5, 0, "demand", range(40), 0, 300)
    part = seeds.uniforms(5, 0, "demand", range(first, first + rows), start, start + length)
    assert np.array_equal(part, whole[first : first + rows, start : start + length])


def test_uniforms_are_uniform_and_never_repeat():
    u = seeds.uniforms(1, 0, "demand", range(200), 0, 300).ravel()
    assert stats.kstest(u, "uniform").pvalue > 0.001
    assert len(np.unique(u)) == u.size


def test_seed_lane_name_and_replication_each_give_independent_numbers():
    count = 10_000
    keys = [(1, 0, "a", 0), (2, 0, "a", 0), (1, 1, "a", 0), (1, 0, "b", 0), (1, 0, "a", 1)]
    streams = [seeds.uniforms(seed, lane, name, range(at, at + 1), 0, count)[0] for seed, lane, name, at in keys]
    assert np.abs(np.corrcoef(streams) - np.eye(len(keys))).max() < 4 / np.sqrt(count)


def test_run_seeds_are_distinct_and_fit_31_bits():
    drawn = np.concatenate([seeds.run_seeds(3, lane, range(100_000)) for lane in range(4)])
    assert len(np.unique(drawn)) == len(drawn)
    assert 1 <= drawn.min() < drawn.max() <= 2**30
    assert np.array_equal(seeds.run_seeds(3, 0, range(70, 80)), drawn[70:80])


def test_fresh_seeds_differ_by_purpose_and_repeat_by_seed():
    assert len({seeds.fresh_seed(1, "a"), seeds.fresh_seed(1, "b"), seeds.fresh_seed(2, "a"), 1}) == 4
    assert seeds.fresh_seed(1, "a") == seeds.fresh_seed(1, "a")


def test_the_numbers_of_the_first_release_never_change():
    """Stored runs are mixed with new ones, so a run must get the same numbers in every release."""
    assert seeds.uniforms(7, 1, "demand", range(3, 4), 31, 33).tolist() == [[0.09116510981715598, 0.9064774317978508]]
    assert seeds.generator(7, "rng", 1, 3).random() == 0.16072049726680349
    assert seeds.run_seeds(7, 1, range(3, 5)).tolist() == [517582458, 358120158]
