"""How the systems' means respond to the input parameters, by regression on the perturbed runs.

The parameters are whitened: z = L⁻¹(θ − θ̂), so that the estimation error in z is standard normal.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from iouc.arrays import Floats, Ints
from iouc.intervals.spread import Spread, signed

_POINTS_PER_TERM = 2.5
_MOST_DIRECTIONS = 6


@dataclass(frozen=True, eq=False)
class Gradients:
    """β̂ for each system, and the error in each difference β̂ᵢ − β̂ₗ."""

    values: Floats
    """(k, p)."""
    influence: Floats
    """(p, points): `values` is this times the responses."""
    residuals: Floats
    """(points, k), scaled so that their squares estimate the variance of the responses."""
    robust: bool
    """Whether each point has a variance of its own, or all have the mean."""

    def covariances(self, first: Ints, second: Ints) -> Floats:
        """Cov(β̂ᵢ − β̂ₗ) for each pair, (pairs, p, p). It comes from the difference's own residuals."""
        differences = (self.residuals[:, first] - self.residuals[:, second]).T
        if not self.robust:
            return (differences**2).mean(axis=1)[:, None, None] * (self.influence @ self.influence.T)
        scores = self.influence * differences[:, None, :]
        return scores @ scores.transpose(0, 2, 1)

    @cached_property
    def error(self) -> Spread:
        """The spread whose variance for a pair is the trace of its covariance."""
        weights = (self.influence**2).sum(axis=0)
        return Spread.of([self.residuals * np.sqrt(weights[:, None] if self.robust else weights.mean())])


@dataclass(frozen=True, eq=False)
class Curvature:
    """The second-order part of each system's mean: a full quadratic along some axes, plus a term in ‖z‖²."""

    axes: Floats
    """(d, p), orthonormal."""
    coefficients: Floats
    """(terms, k)."""
    explained: Spread
    """Its distance between two systems is the size of their difference's fitted values."""
    noise: Spread
    """The same for the part of those that simulation noise alone would give."""

    def reliability(self, row: int) -> Floats:
        """For each difference from system `row`, the share of the fitted curvature that is not noise, (k,)."""
        explained, noise = (spread.deviations(np.array([row]))[0] for spread in (self.explained, self.noise))
        return 1 - np.divide(noise, explained, out=np.ones_like(noise), where=explained > noise) ** 2


def independent_gradients(z: Floats, outputs: Floats) -> Gradients:
    """Ordinary least squares of `outputs` (B, k) on `z` (B, p) and a constant."""
    coefficients, residuals, influence = least_squares(np.column_stack([np.ones(len(z)), z]), outputs)
    unbiased = np.sqrt(len(z) / (len(z) - len(coefficients)))
    return Gradients(coefficients[1:].T, influence[1:], residuals * unbiased, robust=False)


def paired_gradients(z: Floats, up: Floats, down: Floats) -> Gradients:
    """Least squares of the half-differences of runs at ±z on `z` (B/2, p), with the HC3 covariance.

    The noise in a half-difference grows with ‖z‖, so the ordinary covariance would be too small.
    """
    coefficients, residuals, influence = least_squares(z, (up - down) / 2)
    leverages = np.einsum("bp,pb->b", z, influence)
    return Gradients(coefficients.T, influence, residuals / (1 - leverages[:, None]), robust=True)


def paired_curvature(z: Floats, bends: Floats, gradients: Floats) -> Curvature:
    """Least squares of `bends`, the half-sums minus the runs at the fit, on second-order terms in `z`."""
    axes = curvature_axes(len(z), gradients)
    terms = quadratic_terms(z, axes)
    coefficients, residuals, influence = least_squares(terms, bends)
    leverages = np.einsum("bt,tb->b", terms, influence)[:, None]
    noise = residuals * np.sqrt(leverages / (1 - leverages))
    return Curvature(axes, coefficients, Spread.of([bends - residuals]), Spread.of([noise]))


def curvature_axes(points: int, gradients: Floats) -> Floats:
    """Every axis if `points` can support that; otherwise those along which the systems' gradients differ most."""
    count = gradients.shape[1]
    if count * (count + 1) / 2 * _POINTS_PER_TERM <= points:
        return np.eye(count)
    _, sizes, axes = np.linalg.svd(gradients - gradients.mean(axis=0), full_matrices=False)
    affordable = int(np.sqrt(0.25 + points / _POINTS_PER_TERM) - 0.5)
    return signed(axes[: min(affordable, _MOST_DIRECTIONS, int(np.sum(sizes > 1e-6 * sizes[0])))])


def quadratic_terms(z: Floats, axes: Floats) -> Floats:
    """All products of two coordinates along `axes`, and ‖z‖² if those are not all the axes."""
    along = z @ axes.T
    first, second = np.triu_indices(len(axes))
    products = along[:, first] * along[:, second]
    return products if len(axes) == z.shape[1] else np.column_stack([products, (z**2).sum(axis=1)])


def least_squares(terms: Floats, responses: Floats) -> tuple[Floats, Floats, Floats]:
    """Coefficients (terms, k), residuals (points, k) and the pseudo-inverse (terms, points), for all k at once."""
    from statsmodels.regression.linear_model import OLS

    model = OLS(responses, terms, hasconst=False)
    coefficients = model.fit().params.reshape(terms.shape[1], -1)
    return coefficients, responses - terms @ coefficients, model.pinv_wexog
