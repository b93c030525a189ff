"""A Gaussian process for the mean output. scikit-learn fits it; this adds priors, and covariances between points."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import minimize

from iouc.arrays import Floats
from iouc.errors import ArgumentError


def require_scikit_learn() -> None:
    try:
        import sklearn.gaussian_process  # noqa: F401
    except ImportError as error:
        raise ArgumentError(
            "Bayesian search needs scikit-learn, which is not installed. Run `pip install scikit-learn` "
            '(the extra "search" of iouc), or use the search "explore", which needs nothing more.'
        ) from error


@dataclass(frozen=True, eq=False)
class Belief:
    """The posterior of the mean output over the unit cube, in standard units: outputs are `centre + scale * y`."""

    process: Any
    centre: float
    scale: float

    @property
    def hyperparameters(self) -> Floats:
        """The logs of the signal variance, of each length scale and of the noise variance."""
        return self.process.kernel_.theta

    @property
    def noise(self) -> float:
        """The variance of one observation about the mean."""
        return float(self.process.kernel_.k2.noise_level)

    def at(self, points: Floats) -> tuple[Floats, Floats]:
        """The posterior mean and standard deviation at `points` (n, d), without the noise."""
        mean, explained = self._explained(points)
        variance = self.process.kernel_.k1.k1.constant_value - np.einsum("ij,ij->j", explained, explained)
        return mean, np.sqrt(np.maximum(variance, 1e-16))

    def covariance(self, points: Floats, others: Floats) -> Floats:
        """The posterior covariance of the mean output, (points, others)."""
        return self.process.kernel_.k1(points, others) - self._explained(points)[1].T @ self._explained(others)[1]

    def _explained(self, points: Floats) -> tuple[Floats, Floats]:
        cross = self.process.kernel_.k1(self.process.X_train_, points)
        return self.process.alpha_ @ cross, solve_triangular(self.process.L_, cross, lower=True, check_finite=False)

    def given(self, points: Floats, outputs: Floats) -> "Belief":
        """The same process conditioned on other observations, with no new fit."""
        process = _conditioned(self.process.kernel_, None, points, (outputs - self.centre) / self.scale)
        return Belief(process, self.centre, self.scale)


def fitted_belief(points: Floats, outputs: Floats, earlier: Belief | None = None) -> Belief:
    """A Matérn 5/2 process with a length for each variable and unknown noise, at its posterior mode.

    The priors are wide and lognormal. Without them, a few noisy points are as well explained by noise alone, or by
    lengths so short that nothing is learned between points.
    """
    from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

    count = points.shape[1]
    kernel = ConstantKernel(1.0, (1e-2, 1e4)) * Matern(np.ones(count), (1e-2, 1e2), nu=2.5)
    kernel += WhiteKernel(1.0, (1e-7, 10.0))
    typical = np.log([1.0, *[0.25 * math.sqrt(count)] * count, 0.02])
    spread = np.array([2.0, *[0.8] * count, 3.0])
    starts = [typical] if earlier is None else [earlier.hyperparameters, typical]

    def optimizer(objective: Callable[[Floats], tuple[float, Floats]], _: Floats, bounds: Floats) -> tuple[Any, Any]:
        def penalised(logs: Floats) -> tuple[float, Floats]:
            value, slope = objective(logs)
            z = (logs - typical) / spread
            return value + 0.5 * z @ z, slope + z / spread

        options = {"maxiter": 40, "ftol": 1e-5}
        fits = [minimize(penalised, start, jac=True, bounds=bounds, options=options) for start in starts]
        best = min(fits, key=lambda fit: fit.fun)
        return best.x, best.fun

    centre, scale = float(outputs.mean()), float(outputs.std()) or 1.0
    return Belief(_conditioned(kernel, optimizer, points, (outputs - centre) / scale), centre, scale)


def _conditioned(kernel: Any, optimizer: Any, points: Floats, standard: Floats) -> Any:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.gaussian_process import GaussianProcessRegressor

    with warnings.catch_warnings():
        # A noiseless simulator puts the noise at its lower bound, which is no fault.
        warnings.simplefilter("ignore", ConvergenceWarning)
        return GaussianProcessRegressor(kernel, optimizer=optimizer, random_state=0).fit(points, standard)
