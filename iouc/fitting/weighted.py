"""Stand-ins for frozen SciPy distributions, where SciPy has none."""

from collections.abc import Callable
from typing import Any

import numpy as np

from iouc.arrays import Floats, Values
from iouc.errors import ArgumentError


def on_values(values: Values, weights: Floats) -> Any:
    """The frozen SciPy distribution that gives each of the distinct numbers `values` its weight."""
    from scipy import stats

    return stats.rv_discrete(values=(values, weights / weights.sum()))()


def _generator(given: Any, own: Any) -> np.random.Generator:
    return np.random.default_rng(own if given is None else given)


class OnRows:
    """A distribution on the rows of a table: `values` (m, d) with probabilities `weights` (m,)."""

    def __init__(self, values: Values, weights: Floats) -> None:
        self.values, self.weights = values, weights / weights.sum()
        self.random_state: Any = None

    def mean(self) -> Floats:
        """The mean of each column."""
        return np.average(self.values, axis=0, weights=self.weights)

    def cov(self) -> Floats:
        """The covariance of the columns."""
        return np.cov(self.values.T, aweights=self.weights, ddof=0)

    def var(self) -> Floats:
        """The variance of each column."""
        return np.diag(self.cov())

    def std(self) -> Floats:
        """The standard deviation of each column."""
        return np.sqrt(self.var())

    def rvs(self, size: Any = None, random_state: Any = None) -> Values:
        """Random rows."""
        return self.values[_generator(random_state, self.random_state).choice(len(self.values), size, p=self.weights)]


class RunByRun:
    """One distribution for each row of `theta`. Attributes and results have the runs along their first axis.

    An argument of a method is one number for all runs, or an array with the runs along its first axis.
    """

    def __init__(self, dist: Callable[[Floats], Any], theta: Floats) -> None:
        self._dist = dist
        self._theta, which = np.unique(theta, axis=0, return_inverse=True)
        self._runs = [np.flatnonzero(which.ravel() == j) for j in range(len(self._theta))]
        self._order = np.argsort(np.concatenate(self._runs))
        self.random_state: Any = None

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if not callable(getattr(self._dist(self._theta[0]), name)):
            return self._gather(lambda dist, runs: [getattr(dist, name)] * len(runs))

        def method(*args: Any, **options: Any) -> Values:
            def results(dist: Any, runs: Values) -> list[Any]:
                call = getattr(dist, name)
                if not any(np.ndim(arg) for arg in args):
                    return [call(*args, **options)] * len(runs)
                return [call(*(self._own(arg, run) for arg in args), **options) for run in runs]

            return self._gather(results)

        return method

    def rvs(self, size: Any = None, random_state: Any = None) -> Values:
        """A variate for each run, or an array of shape `size`, whose first axis is the runs."""
        shape = () if size is None else tuple(np.atleast_1d(size))
        if shape and shape[0] != len(self._order):
            raise ArgumentError(f"size must start with the number of runs, {len(self._order)}, not {size!r}.")
        rng = _generator(random_state, self.random_state)
        return self._gather(lambda dist, runs: [dist.rvs(size=shape[1:], random_state=rng) for _ in runs])

    def _own(self, argument: Any, run: int) -> Any:
        if not np.ndim(argument):
            return argument
        if len(argument) != len(self._order):
            raise ArgumentError(f"An array passed to dist needs the {len(self._order)} runs along its first axis.")
        return np.asarray(argument)[run]

    def _gather(self, results: Callable[[Any, Values], list[Any]]) -> Values:
        groups = (results(self._dist(theta), runs) for theta, runs in zip(self._theta, self._runs, strict=True))
        return np.array([result for group in groups for result in group])[self._order]
