"""The built-in families for counts."""

import math
from collections.abc import Sequence
from types import MappingProxyType
from typing import Any

import numpy as np
from scipy import special

from iouc.arrays import Floats, Ints
from iouc.fitting.continuous import scipy_stats
from iouc.fitting.family import BuiltIn, Solution
from iouc.fitting.inversion import tabled_quantile
from iouc.fitting.maximize import NoMaximum, falling_root, root_of_inverse
from iouc.fitting.sample import Sample

_LEAST_OVERDISPERSION = 1e-4


class Poisson(BuiltIn):
    name = "poisson"
    parameters = MappingProxyType({"mean": "positive"})
    discrete = True

    def distribution(self, *params: Any) -> Any:
        return scipy_stats().poisson(*params)

    def solve(self, sample: Sample) -> Solution | None:
        total = sample.numbers.sum()
        return ([total / len(sample)], np.array([[total**-0.5]])) if sample.censored is None else None

    def logpdf(self, x: Floats, *params: Any) -> Floats:
        return x * np.log(params[0]) - params[0] - special.gammaln(x + 1)

    def cdf(self, x: Floats, *params: Any) -> Floats:
        return special.gammaincc(_above(x), params[0])

    def logsf(self, x: Floats, *params: Any) -> Floats:
        return np.log(special.gammainc(_above(x), params[0]))

    def quantile(self, u: Floats, *params: Any) -> Ints:
        sd = np.sqrt(params[0])
        return tabled_quantile(u, params, (params[0], sd, 1 / sd), self.logpdf, lambda k, mean: mean / k, self.cdf)


class NegativeBinomial(BuiltIn):
    """The variance is mean + mean²/size."""

    name = "negative-binomial"
    parameters = MappingProxyType({"mean": "positive", "size": "positive"})
    discrete = True

    def distribution(self, *params: Any) -> Any:
        mean, size = _computable(*params)
        return scipy_stats().nbinom(size, size / (size + mean))

    def start(self, x: Floats) -> Sequence[float]:
        return [x.mean(), x.mean() ** 2 / max(x.var() - x.mean(), x.mean())]

    def solve(self, sample: Sample) -> Solution | None:
        if sample.censored is not None:
            return None
        m, mean, variance = len(sample), sample.numbers.mean(), sample.numbers.var()
        if variance <= mean * (1 + _LEAST_OVERDISPERSION):
            raise sample.error(
                f"the variance ({variance:.4g}) does not exceed the mean ({mean:.4g}), so the negative binomial's "
                'estimate is on the boundary, at an infinite size. Use "poisson" or "empirical".'
            )
        x, counts = sample.distinct

        def score(size: float) -> float:
            return float((counts * (special.digamma(x + size) - special.digamma(size))).sum()) - m * math.log1p(
                mean / size
            )

        size = falling_root(score, mean**2 / (variance - mean))
        share = mean / (mean + size)
        of_size = size**2 * (counts * (special.zeta(2, size) - special.zeta(2, x + size))).sum() - m * size * share
        if not of_size > 0:
            raise NoMaximum
        return [mean, size], root_of_inverse(np.diag([m * size * share, of_size]))

    def logpdf(self, x: Floats, *params: Any) -> Floats:
        mean, size = _computable(*params)
        ways = -np.log(x + size) - special.betaln(size, x + 1)
        return ways - size * np.log1p(mean / size) - x * np.log1p(size / mean)

    def cdf(self, x: Floats, *params: Any) -> Floats:
        mean, size = _computable(*params)
        return np.where(x < 0, 0.0, special.betainc(size, np.maximum(_above(x), 1), size / (size + mean)))

    def logsf(self, x: Floats, *params: Any) -> Floats:
        mean, size = _computable(*params)
        return np.where(x < 0, 0.0, np.log(special.betainc(np.maximum(_above(x), 1), size, mean / (size + mean))))

    def quantile(self, u: Floats, *params: Any) -> Ints:
        mean, size = _computable(*params)
        sd = np.sqrt(mean + mean * mean / size)

        def ratio(k: Floats, mean: Floats, size: Floats) -> Floats:
            return (k - 1 + size) / k * (mean / (mean + size))

        return tabled_quantile(u, (mean, size), (mean, sd, (1 + 2 * mean / size) / sd), self.logpdf, ratio, self.cdf)


class Geometric(BuiltIn):
    """The number of failures before the first success."""

    name = "geometric"
    parameters = MappingProxyType({"p": "probability"})
    discrete = True

    def distribution(self, *params: Any) -> Any:
        return scipy_stats().geom(*params, loc=-1)

    def solve(self, sample: Sample) -> Solution:
        return _success_rate(len(sample.exact), sample.numbers.sum())

    def logpdf(self, x: Floats, *params: Any) -> Floats:
        return x * np.log1p(-params[0]) + np.log(params[0])

    def cdf(self, x: Floats, *params: Any) -> Floats:
        return -np.expm1(self.logsf(x, *params))

    def logsf(self, x: Floats, *params: Any) -> Floats:
        return _above(x) * np.log1p(-params[0])

    def quantile(self, u: Floats, *params: Any) -> Ints:
        return np.clip(np.ceil(np.log1p(-u) / np.log1p(-params[0])) - 1, 0, 2.0**53).astype(np.int64)


class Bernoulli(BuiltIn):
    name = "bernoulli"
    parameters = MappingProxyType({"p": "probability"})
    discrete = True
    support = (0.0, 1.0)

    def distribution(self, *params: Any) -> Any:
        return scipy_stats().bernoulli(*params)

    def solve(self, sample: Sample) -> Solution:
        if sample.censored is not None:
            raise sample.error("a yes/no outcome cannot be censored. Leave out the cases whose outcome is unknown.")
        ones = sample.numbers.sum()
        return _success_rate(ones, len(sample) - ones)

    def logpdf(self, x: Floats, *params: Any) -> Floats:
        return np.where(x == 1, np.log(params[0]), np.log1p(-params[0]))

    def cdf(self, x: Floats, *params: Any) -> Floats:
        return np.where(x < 0, 0.0, np.where(x < 1, 1 - params[0], 1.0))

    def quantile(self, u: Floats, *params: Any) -> Ints:
        return (u > 1 - params[0]).astype(np.int64)


def _success_rate(successes: float, failures: float) -> Solution:
    return [successes / (successes + failures)], np.array([[math.sqrt(1 / successes + 1 / failures)]])


def _above(x: Floats) -> Floats:
    """The least count above `x`."""
    return np.maximum(np.floor(x) + 1, 0)


def _computable(mean: Any, size: Any) -> tuple[Any, Any]:
    """Keep size/(size + mean) from rounding to 0 or 1. Past these limits the distribution hardly changes."""
    return mean, np.minimum(np.maximum(size, 1e-12), 1e9 * mean)
