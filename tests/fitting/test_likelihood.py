import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.tools.numdiff import approx_hess

import iouc
from iouc.fitting.estimation import estimate

TRUTHS = {
    "exponential": stats.expon(scale=3),
    "gamma": stats.gamma(2.5, scale=3),
    "weibull": stats.weibull_min(1.7, scale=3),
    "lognormal": stats.lognorm(0.6, scale=3),
    "normal": stats.norm(5, 2),
    "beta": stats.beta(2, 5),
    "poisson": stats.poisson(6),
    "negative-binomial": stats.nbinom(3, 0.3),
    "geometric": stats.geom(0.2, loc=-1),
    "bernoulli": stats.bernoulli(0.3),
}
IN_SCIPY = {
    "exponential": lambda mean: stats.expon(scale=mean),
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
    "normal": stats.norm,
    "beta": stats.beta,
    "poisson": stats.poisson,
    "negative-binomial": lambda mean, size: stats.nbinom(size, size / (size + mean)),
    "geometric": lambda p: stats.geom(p, loc=-1),
    "bernoulli": stats.bernoulli,
}


def values(mapping):
    return np.array(list(mapping.values()))


def test_fits_agree_with_r(shared_data):
    for row in pd.read_csv(shared_data / "reference_fits.csv").itertuples():
        table = pd.read_csv(shared_data / row.file)
        model = estimate(table[row.column], row.family, censored=table.get("censored"))
        assert model.params[row.parameter] == pytest.approx(row.estimate, rel=1e-3), row
        assert model.stderr[row.parameter] == pytest.approx(row.stderr, rel=1e-2), row
        assert model.loglik == pytest.approx(row.loglik, abs=0.01), row


@pytest.mark.parametrize(
    ("family", "censor"), [(f, c) for f in TRUTHS for c in (False, True) if (f, c) != ("bernoulli", True)]
)
def test_estimate_is_the_peak_of_scipys_likelihood_and_cov_its_curvature(family, censor):
    x = TRUTHS[family].rvs(200, random_state=1)
    limit = TRUTHS[family].ppf(0.7) if censor else np.inf
    x, mask = np.minimum(x, limit), x >= limit
    model = estimate(x, family, censored=mask)

    def loglik(params):
        dist = IN_SCIPY[family](*params)
        if hasattr(dist, "pmf"):
            return dist.logpmf(x[~mask]).sum() + dist.logsf(x[mask] - 1).sum()
        return dist.logpdf(x[~mask]).sum() + dist.logsf(x[mask]).sum()

    peak, errors = values(model.params), values(model.stderr)
    assert model.loglik == pytest.approx(loglik(peak))
    for step in 0.01 * np.diag(errors):
        assert abs(loglik(peak + step) - loglik(peak - step)) < 2e-5
    expected = np.linalg.inv(-approx_hess(peak, loglik))
    np.testing.assert_allclose(*(cov / np.outer(errors, errors) for cov in (model.cov, expected)), atol=1e-3)
    assert model.dist.mean() == pytest.approx(IN_SCIPY[family](*peak).mean())


@pytest.mark.parametrize("censor", [False, True])
@pytest.mark.parametrize("unit", [1e-6, 1e9])
@pytest.mark.parametrize(
    "family", ["exponential", "gamma", "weibull", "lognormal", "normal", stats.fisk, stats.gumbel_r]
)
def test_the_unit_changes_only_the_unit(family, unit, censor):
    rng = np.random.default_rng(2)
    x, mask = rng.gamma(3, 2, 60), rng.random(60) < 0.4 * censor
    plain, scaled = (estimate(x * factor, family, censored=mask) for factor in (1, unit))
    for name, value in plain.params.items():
        factor = unit if name in ("mean", "sd", "scale", "loc") else 1
        assert scaled.params[name] == pytest.approx(value * factor + (name == "mu") * np.log(unit), rel=1e-6)
        assert scaled.stderr[name] == pytest.approx(plain.stderr[name] * factor, rel=1e-4)
    u, z = rng.random((1, 9, 1)), np.ones(len(plain.theta))
    drawn = [model.law.invert(u, (model.theta + model.root @ z)[None]) for model in (plain, scaled)]
    np.testing.assert_allclose(drawn[1], unit * drawn[0], rtol=1e-4)


@pytest.mark.parametrize("censored_share", [0, 0.9])
@pytest.mark.parametrize("shape", [0.1, 1, 30, 1000])
@pytest.mark.parametrize(("family", "scipy_family"), [("gamma", stats.gamma), ("weibull", stats.weibull_min)])
def test_extreme_shapes_are_recovered_and_can_be_drawn(family, scipy_family, shape, censored_share):
    rng = np.random.default_rng(3)
    truth = scipy_family(shape, scale=7)
    x, limit = truth.rvs(500, random_state=rng), truth.isf(censored_share)
    model = estimate(np.minimum(x, limit), family, censored=x >= limit)
    z = np.linalg.solve(model.root, np.log([shape, 7]) - model.theta)
    assert z @ z < stats.chi2.isf(1e-4, 2)
    u = np.tile([1e-16, 0.3, 1 - 1e-16], (50, 1))[..., None]
    drawn = model.law.invert(u, model.theta + rng.normal(size=(50, 2)) @ model.root.T)
    assert np.isfinite(drawn).all()
    assert (drawn > 0).all()


@given(st.lists(st.floats(1e-3, 1e3), min_size=3, max_size=30, unique_by=lambda x: round(x, 2)))
def test_gamma_and_weibull_fit_at_least_as_well_as_the_exponential_within_them(x):
    floor = estimate(x, "exponential").loglik - 1e-9
    assert estimate(x, "gamma").loglik >= floor
    assert estimate(x, "weibull").loglik >= floor
    assert estimate(x, "gamma").dist.mean() == pytest.approx(np.mean(x))


@pytest.mark.parametrize(
    ("scipy_family", "family"),
    [(stats.gamma, "gamma"), (stats.weibull_min, "weibull"), (stats.norm, "normal"), (stats.beta, "beta"),
     (stats.poisson, "poisson"), (stats.expon, "exponential")],
)  # fmt: skip
def test_scipy_families_agree_with_the_built_in_ones(scipy_family, family):
    x = TRUTHS[family].rvs(80, random_state=4)
    theirs, ours = estimate(x, scipy_family), estimate(x, family)
    np.testing.assert_allclose(values(theirs.params), values(ours.params), rtol=1e-5)
    np.testing.assert_allclose(values(theirs.stderr), values(ours.stderr), rtol=1e-3)


@pytest.mark.parametrize(
    "truth",
    [stats.t(4, 100, 3), stats.genextreme(-0.1, 50, 5), stats.logistic(-3, 2), stats.nbinom(2.5, 0.2),
     stats.logser(0.8), stats.invgauss(0.5, scale=40), stats.lomax(3, scale=2), stats.skellam(3, 5)],
    ids=lambda truth: truth.dist.name,
)  # fmt: skip
def test_scipy_families_reach_a_likelihood_above_the_truths(truth):
    x = truth.rvs(400, random_state=5)
    model = estimate(x, truth.dist)
    gain = model.loglik - (truth.logpmf(x) if hasattr(truth, "pmf") else truth.logpdf(x)).sum()
    assert 0 <= 2 * gain < stats.chi2.isf(1e-4, len(model.theta))


def test_a_kinked_likelihood_gets_errors_near_the_fisher_information():
    x = stats.laplace(10, 2).rvs(1001, random_state=6)
    model = estimate(x, stats.laplace)
    assert model.params["loc"] == pytest.approx(np.median(x), abs=1e-4)
    np.testing.assert_allclose(values(model.stderr), 2 / np.sqrt(1001), rtol=0.3)


class Rayleigh(iouc.Family):
    name = "rayleigh"
    parameters = {"scale": "positive"}  # noqa: RUF012

    def distribution(self, scale):
        return stats.rayleigh(scale=scale)

    def start(self, x):
        return [x.mean()]


class OutOfTen(iouc.Family):
    parameters = {"p": "probability"}  # noqa: RUF012
    discrete = True

    def distribution(self, p):
        return stats.binom(10, p)

    def start(self, x):
        return [0.5]


def test_own_families_match_their_closed_forms():
    x = stats.rayleigh(scale=3).rvs(50, random_state=7)
    model, scale = estimate(x, Rayleigh), np.sqrt(np.mean(x**2) / 2)
    assert model.params == pytest.approx({"scale": scale}, rel=1e-5)
    assert model.stderr == pytest.approx({"scale": scale / np.sqrt(200)}, rel=1e-4)
    counts = estimate([3, 1, 4, 1, 5, 9, 2, 6], OutOfTen())
    assert counts.family == "OutOfTen"
    assert counts.stderr["p"] == pytest.approx(np.sqrt(31 / 80 * 49 / 80 / 80), rel=1e-4)


def test_mistakes_in_an_own_family_are_named():
    with pytest.raises(iouc.DataError, match="impossible"):
        estimate([3, 11, 4], OutOfTen)
    with pytest.raises(iouc.ArgumentError, match="discrete = True"):
        estimate([3, 1, 4], type("Forgot", (OutOfTen,), {"discrete": False}))
    with pytest.raises(iouc.ArgumentError, match=r"start\(\)"):
        estimate([3, 1, 4], type("Outside", (OutOfTen,), {"start": lambda self, x: [2]}))
    with pytest.raises(iouc.ArgumentError, match="distribution"):
        estimate([3, 1, 4], type("Empty", (iouc.Family,), {}))


def test_multivariate_normal_has_the_textbook_errors():
    rng = np.random.default_rng(8)
    table = pd.DataFrame((rng.normal(size=(90, 3)) + rng.normal(size=(90, 1))) * [1e-6, 1, 1e9], columns=list("abc"))
    model = estimate(table, "multivariate-normal")
    sd, r = table.std(ddof=0), table.corr()
    assert model.params["corr_b_c"] == pytest.approx(r.b.c)
    assert model.stderr["mean_c"] == pytest.approx(sd.c / np.sqrt(90))
    assert model.stderr["sd_a"] == pytest.approx(sd.a / np.sqrt(180))
    assert model.stderr["corr_b_c"] == pytest.approx((1 - r.b.c**2) / np.sqrt(90))
    assert model.cov.loc["sd_b", "sd_c"] == pytest.approx(r.b.c**2 * sd.b * sd.c / 180)
    assert model.loglik == pytest.approx(model.dist.logpdf(table.to_numpy()).sum())


def test_categorical_has_the_multinomial_covariance():
    model = estimate(list("cabbcaccbc"), "categorical")
    shares = np.array([0.2, 0.3, 0.5])
    assert model.params == pytest.approx(dict(zip("abc", shares, strict=True)))
    np.testing.assert_allclose(model.cov, (np.diag(shares) - np.outer(shares, shares)) / 10)
