import math

import pytest

from iouc import IoucError
from iouc.files.study import read_study
from iouc.studies.inputs import input_models


@pytest.fixture
def model(study):
    return lambda lines: input_models(read_study(study(tables=f"[inputs.x]\n{lines}")))["x"]


@pytest.mark.parametrize(
    ("family", "params", "mean"),
    [
        ("exponential", "mean = 4", 4),
        ("Lognormal", "sigma = 0.5, mu = 1", math.exp(1.125)),
        ("negative binomial", "mean = 3, size = 2", 3),
        ("uniform", "low = 2, high = 6", 4),
        ("triangular", "low = 1, mode = 2, high = 6", 3),
        ("categorical", '1 = 0.25, "2.5" = 0.75', 2.125),
        ("scipy.stats.binom", "n = 10, p = 0.3", 3),
        ("scipy.stats.gamma", "a = 2, loc = 1, scale = 3", 7),
    ],
)
def test_a_known_input_has_its_textbook_mean_and_no_error(model, family, params, mean):
    found = model(f'family = "{family}"\nparams = {{{params}}}\nknown = true')
    assert (found.dist.mean(), found.theta.size) == (pytest.approx(mean), 0)


def test_a_published_covariance_is_in_the_order_of_params(model):
    found = model('family = "normal"\nparams = {sd = 2, mean = 10}\ncov = [[0.04, 0], [0, 0.09]]\nsize = 50')
    assert found.stderr == pytest.approx({"mean": 0.3, "sd": 0.2})


def test_a_scipy_family_is_fitted_by_name(model):
    built_in = model('family = "exponential"\nfile = "x.csv"')
    assert model('family = "scipy.stats.expon"\nfile = "x.csv"').dist.mean() == pytest.approx(built_in.params["mean"])


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ('family = "gama"\nfile = "x.csv"', 'Did you mean "gamma"'),
        ('family = "scipy.stats.fiks"\nfile = "x.csv"', 'Did you mean "fisk"'),
        ('family = "scipy.stats.ttest_ind"\nfile = "x.csv"', "has no distribution"),
        ('family = "gamma"\nfile = "y.csv"', "y.csv was not found"),
        ('family = "gamma"\nfile = "x.csv"\ncolumn = "time"', "has no column 'time'"),
        ('family = "gamma"\nparams = {shape = 1}\nknown = true', "are shape, scale"),
        ('family = "poisson"\nparams = {mean = -1}\nknown = true', "strictly between"),
        ('family = "uniform"\nparams = {low = 2, high = 1}\nknown = true', "must rise"),
        ('family = "categorical"\nparams = {a = 0.5, b = 0.5}\nknown = true', "numbers for labels"),
        ('family = "categorical"\nparams = {1 = 0.5, 2 = 0.6}\nknown = true', "sum to 1"),
        ('family = "categorical"\nparams = {}\nknown = true', "sum to 1"),
        ('family = "empirical"\nparams = {}\nknown = true', "cannot be known"),
        ('family = "scipy.stats.gamma"\nparams = {shape = 2}\nknown = true', "are a, loc, scale"),
        ('family = "normal"\nparams = {mean = 1, sd = 1}\ncov = [1, "a"]\nsize = 30', "2 × 2 matrix"),
    ],
)
def test_a_bad_input_is_named(model, lines, words):
    with pytest.raises(IoucError, match=rf"study.toml, \[inputs.x\]: .*{words}"):
        model(lines)
