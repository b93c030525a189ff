"""The joint method: bound the sum of the input and simulation errors once."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import special
from scipy.spatial.distance import cdist

from iouc.arrays import Floats, Ints, Values
from iouc.intervals import sobol
from iouc.intervals.critical import t_quantile
from iouc.intervals.evidence import InputEffects, Source
from iouc.intervals.spread import Spread


@dataclass(frozen=True, eq=False)
class JointWidths:
    """The larger of the max-t width under the linear metamodel and the percentile width under the quadratic one."""

    effects: InputEffects
    noise: Spread
    dof: float
    tail: float

    def exact(self, rows: Ints) -> Floats:
        widths = self._linear.deviations(rows) * np.array([self._critical_value(row) for row in rows])[:, None]
        if self._quadratic is not None:
            for place, row in enumerate(rows):
                percentiles = _simultaneous_percentiles(self._quadratic[row] - self._quadratic, self.tail)
                widths[place] = np.where(
                    percentiles > self._linear.rounding, np.maximum(widths[place], percentiles), widths[place]
                )
        return widths

    def ceiling(self, rows: Ints) -> Floats:
        linear = self._bonferroni * self._linear.deviations(rows)
        if self._quadratic is None:
            return linear
        return np.maximum(linear, cdist(self._quadratic[rows], self._quadratic, "chebyshev"))

    @cached_property
    def _linear(self) -> Spread:
        """Loadings on the p whitened parameters, then on the rest of the error.

        An estimated gradient can be near zero by chance, so its own error counts in that rest.
        """
        gradients = self.effects.gradients
        rest = Spread.of([self.noise.loadings.T, gradients.error.loadings.T])
        return Spread(np.hstack([gradients.values - gradients.values.mean(axis=0), rest.loadings]))

    @cached_property
    def _points(self) -> Values:
        dimensions = self._linear.loadings.shape[1]
        count = sobol.point_count(self.tail, dimensions, least=4096)
        return _error_points(self.effects.sources, dimensions, self.dof, count)

    @cached_property
    def _quadratic(self) -> Floats | None:
        """Draws of each system's true mean minus its estimate, (k, points)."""
        if self.effects.curvature is None:
            return None
        z = self._points[: self.effects.z.shape[1]].T.astype(float)
        return self._linear.loadings @ self._points + self.effects.curvature.at(z).T

    @cached_property
    def _bonferroni(self) -> float:
        dof = min([self.dof, *(max(source.size - 1, 1) for source in self.effects.sources if source.size)])
        return t_quantile(self.tail / (len(self.noise.loadings) - 1), dof) * np.sqrt(1 + 1 / dof)

    def _critical_value(self, row: int) -> float:
        ratios = self._linear.directions(row).astype(np.float32) @ self._points
        maxima = np.concatenate([ratios.max(axis=0, initial=0), -ratios.min(axis=0, initial=0)])
        rank = min(int((1 - self.tail) * len(maxima)), len(maxima) - 1)
        # No critical value is below one normal comparison's, even in a tail too thin for the points to reach.
        return float(np.clip(np.partition(maxima, rank)[rank], t_quantile(self.tail, np.inf), self._bonferroni))


@lru_cache(maxsize=32)
def _error_points(sources: tuple[Source, ...], dimensions: int, dof: float, count: int) -> Values:
    """Standardised errors (dimensions, count): each input's z times √(m/χ²ₘ₋₁), then a multivariate t."""
    uniform = sobol.uniform_points(dimensions + len(sources) + 1, count)
    points, start = special.ndtri(uniform[:dimensions]), 0
    for source, u in zip(sources, uniform[dimensions:], strict=False):
        if source.size:
            points[start : start + source.parameters] *= np.sqrt(source.size / _chi_square(max(source.size - 1, 1), u))
        start += source.parameters
    points[start:] *= np.sqrt(dof / _chi_square(dof, uniform[-1]))
    return np.ascontiguousarray(points, dtype=np.float32)


def _chi_square(dof: float, u: Floats) -> Floats:
    return 2 * special.gammaincinv(dof / 2, u)


def _simultaneous_percentiles(draws: Floats, tail: float) -> Floats:
    """The same percentile of each row of `draws` (k, points): the lowest that holds 1 − `tail` of them in all rows."""
    count = draws.shape[1]
    ordered = np.sort(draws, axis=1)
    low, high = min(int((1 - tail) * count), count - 1), count - 1
    draws = draws[:, (draws > ordered[:, low, None]).any(axis=0)]  # only these points can fall outside
    while low < high:
        middle = (low + high) // 2
        if np.count_nonzero((draws > ordered[:, middle, None]).any(axis=0)) <= tail * count:
            high = middle
        else:
            low = middle + 1
    return ordered[:, low]
