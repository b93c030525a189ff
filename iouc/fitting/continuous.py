"""The built-in families for measurements."""

import math
from types import MappingProxyType
from typing import Any

import numpy as np
from scipy import special

from iouc.arrays import Floats
from iouc.fitting.family import BuiltIn, Solution
from iouc.fitting.maximize import NoMaximum, falling_root, root_of_inverse
from iouc.fitting.sample import Sample

_HALF_LOG_2PI = 0.5 * math.log(2 * math.pi)
_TINY = np.finfo(float).tiny


def scipy_stats() -> Any:
    """`scipy.stats`, which takes half a second to import and which most fits do not need."""
    from scipy import stats

    return stats


class Exponential(BuiltIn):
    name = "exponential"
    parameters = MappingProxyType({"mean": "positive"})

    def distribution(self, *params: Any) -> Any:
        return scipy_stats().expon(scale=params[0])

    def solve(self, sample: Sample) -> Solution:
        events = len(sample.exact)
        return [sample.numbers.sum() / events], np.array([[events**-0.5]])

    def logpdf(self, x: Floats, *params: Any) -> Floats:
        return -x / params[0] - np.log(params[0])

    def cdf(self, x: Floats, *params: Any) -> Floats:
        return -np.expm1(self.logsf(x, *params))

    def logsf(self, x: Floats, *params: Any) -> Floats:
        return -np.maximum(x, 0) / params[0]

    def quantile(self, u: Floats, *params: Any) -> Floats:
        return np.log1p(-u) * -params[0]


class Normal(BuiltIn):
    name = "normal"
    parameters = MappingProxyType({"mean": "real", "sd": "positive"})
    support = (-math.inf, math.inf)

    def distribution(self, *params: Any) -> Any:
        return scipy_stats().norm(*params)

    def solve(self, sample: Sample) -> Solution | None:
        return _normal_solution(sample.numbers) if sample.censored is None else None

    def logpdf(self, x: Floats, *params: Any) -> Floats:
        mean, sd = params
        return -0.5 * np.square((x - mean) / sd) - np.log(sd) - _HALF_LOG_2PI

    def cdf(self, x: Floats, *params: Any) -> Floats:
        mean, sd = params
        return special.ndtr((x - mean) / sd)

    def logsf(self, x: Floats, *params: Any) -> Floats:
        mean, sd = params
        return special.log_ndtr((mean - x) / sd)

    def quantile(self, u: Floats, *params: Any) -> Floats:
        mean, sd = params
        return mean + sd * special.ndtri(u)


class Lognormal(Normal):
    name = "lognormal"
    parameters = MappingProxyType({"mu": "real", "sigma": "positive"})
    support = (0.0, math.inf)
    includes_ends = False

    def distribution(self, *params: Any) -> Any:
        mu, sigma = params
        return scipy_stats().lognorm(sigma, scale=np.exp(mu))

    def solve(self, sample: Sample) -> Solution | None:
        return _normal_solution(np.log(sample.numbers)) if sample.censored is None else None

    def logpdf(self, x: Floats, *params: Any) -> Floats:
        logs = _log(x)
        return super().logpdf(logs, *params) - logs

    def cdf(self, x: Floats, *params: Any) -> Floats:
        return super().cdf(_log(x), *params)

    def logsf(self, x: Floats, *params: Any) -> Floats:
        return super().logsf(_log(x), *params)

    def quantile(self, u: Floats, *params: Any) -> Floats:
        return np.exp(super().quantile(u, *params))


class Gamma(BuiltIn):
    name = "gamma"
    parameters = MappingProxyType({"shape": "positive", "scale": "positive"})
    includes_ends = False

    def distribution(self, *params: Any) -> Any:
        shape, scale = params
        return scipy_stats().gamma(shape, scale=scale)

    def solve(self, sample: Sample) -> Solution | None:
        if sample.censored is not None:
            return None
        mean = sample.numbers.mean()
        relative = sample.numbers / mean
        gap = float(np.mean(relative - 1 - np.log(relative)))  # log(mean) − mean(log), without the cancellation
        if not gap > 0:
            raise NoMaximum
        shape = falling_root(lambda a: _log_minus_digamma(a) - gap, 0.7 / gap)
        # shape × trigamma(shape) − 1; the log of the mean is independent of the shape, which gives L directly.
        excess = shape * special.zeta(2, shape) - 1 if shape < 1e4 else 1 / (2 * shape) + 1 / (6 * shape**2)
        of_mean = (len(sample) * shape) ** -0.5
        of_shape = of_mean / math.sqrt(excess)
        return [shape, mean / shape], np.array([[of_shape, 0], [-of_shape, of_mean]])

    def logpdf(self, x: Floats, *params: Any) -> Floats:
        shape, scale = params
        return (shape - 1) * (_log(x) - np.log(scale)) - x / scale - special.gammaln(shape) - np.log(scale)

    def cdf(self, x: Floats, *params: Any) -> Floats:
        shape, scale = params
        return special.gammainc(shape, np.maximum(x, 0) / scale)

    def logsf(self, x: Floats, *params: Any) -> Floats:
        shape, scale = params
        return np.log(special.gammaincc(shape, np.maximum(x, 0) / scale))

    def quantile(self, u: Floats, *params: Any) -> Floats:
        shape, scale = params
        return np.maximum(scale * special.gammaincinv(shape, u), _TINY)


class Weibull(BuiltIn):
    name = "weibull"
    parameters = MappingProxyType({"shape": "positive", "scale": "positive"})
    includes_ends = False

    def distribution(self, *params: Any) -> Any:
        shape, scale = params
        return scipy_stats().weibull_min(shape, scale=scale)

    def solve(self, sample: Sample) -> Solution:
        largest = sample.numbers.max()
        logs = np.log(sample.numbers / largest)  # never above 0, so no power of the data overflows
        exact = logs if sample.censored is None else logs[~sample.censored]
        events, centre = len(exact), exact.mean()

        def profile_score(shape: float) -> float:
            weights = np.exp(shape * logs)
            return float(1 / shape + centre - (weights * logs).sum() / weights.sum())

        shape = falling_root(profile_score, 1.28 / logs.std())
        shift = math.log(np.exp(shape * logs).sum() / events)
        t = shape * logs - shift
        weighted = np.exp(t) * t
        cross = -shape * weighted.sum()
        information = np.array([[events + (weighted * t).sum(), cross], [cross, events * shape**2]])
        return [shape, largest * np.exp(shift / shape)], root_of_inverse(information)

    def logpdf(self, x: Floats, *params: Any) -> Floats:
        shape, scale = params
        logs = _log(x)
        t = shape * (logs - np.log(scale))
        return np.log(shape) - logs + t - np.exp(t)

    def cdf(self, x: Floats, *params: Any) -> Floats:
        return -np.expm1(self.logsf(x, *params))

    def logsf(self, x: Floats, *params: Any) -> Floats:
        shape, scale = params
        return -np.exp(shape * (_log(x) - np.log(scale)))

    def quantile(self, u: Floats, *params: Any) -> Floats:
        shape, scale = params
        return np.maximum(scale * np.exp(np.log(-np.log1p(-u)) / shape), _TINY)


class Beta(BuiltIn):
    name = "beta"
    parameters = MappingProxyType({"a": "positive", "b": "positive"})
    support = (0.0, 1.0)
    includes_ends = False

    def distribution(self, *params: Any) -> Any:
        return scipy_stats().beta(*params)

    def solve(self, sample: Sample) -> Solution | None:
        if sample.censored is not None:
            return None
        x = sample.numbers
        logs = np.array([np.log(x).mean(), np.log1p(-x).mean()])
        shapes = np.array([x.mean(), 1 - x.mean()]) * np.mean(x * (1 - x)) / x.var()
        for _ in range(200):  # Newton's method, on a likelihood that is concave in (a, b)
            score = shapes * (logs - special.digamma(shapes) + special.digamma(shapes.sum()))
            information = (np.diag(special.zeta(2, shapes)) - special.zeta(2, shapes.sum())) * np.outer(shapes, shapes)
            root = root_of_inverse(information)
            step = root @ (root.T @ score)
            shapes = shapes * (1 + step / max(1, -2 * step.min()))
            if np.abs(step).max() < 1e-10 + 1e-13 * shapes.sum():
                return list(shapes), root / math.sqrt(len(x))
        raise NoMaximum

    def logpdf(self, x: Floats, *params: Any) -> Floats:
        a, b = params
        return (a - 1) * _log(x) + (b - 1) * np.log1p(-x) - special.betaln(a, b)

    def cdf(self, x: Floats, *params: Any) -> Floats:
        return special.betainc(*params, np.clip(x, 0, 1))

    def logsf(self, x: Floats, *params: Any) -> Floats:
        a, b = params
        return np.log(special.betainc(b, a, 1 - np.clip(x, 0, 1)))

    def quantile(self, u: Floats, *params: Any) -> Floats:
        return special.betaincinv(*params, u)


def _normal_solution(x: Floats) -> Solution:
    sd = x.std()
    return [x.mean(), sd], np.diag([sd, math.sqrt(0.5)]) / math.sqrt(len(x))


def _log(x: Floats) -> Floats:
    return np.log(np.maximum(x, 5e-324))


def _log_minus_digamma(a: float) -> float:
    return math.log(a) - special.digamma(a) if a < 1e4 else 1 / (2 * a) + 1 / (12 * a * a)
