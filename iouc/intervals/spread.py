"""The joint error of k estimates, held so that the variance of every difference is exact."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from iouc.arrays import Floats, Ints, Values

_ROUNDING = 1e-13


@dataclass(frozen=True, eq=False)
class Spread:
    """Errors F·x for standard normal x, up to a term that all systems share.

    Var(Xᵢ − Xₗ) is ‖Fᵢ − Fₗ‖². From a covariance matrix it would be a small difference of large numbers, since
    common random numbers make the systems move together.
    """

    loadings: Floats
    """F, (k, r)."""

    @classmethod
    def of(cls, chunks: Iterable[Floats]) -> "Spread":
        """The spread with covariance AᵀA, for A (any rows, k) given some rows at a time."""
        stack = None
        for chunk in chunks:
            centred = chunk - chunk.mean(axis=1, keepdims=True)
            stack = centred if stack is None else np.vstack([stack, centred])
            if len(stack) > stack.shape[1]:
                stack = np.linalg.qr(stack, mode="r")
        assert stack is not None
        _, sizes, axes = np.linalg.svd(stack, full_matrices=False)
        rank = max(1, int(np.sum(sizes > _ROUNDING * sizes[0])))
        return cls(signed(axes[:rank]).T * sizes[:rank])

    @cached_property
    def rounding(self) -> float:
        """A standard deviation this small is rounding error: the two systems are the same."""
        return _ROUNDING * float(np.abs(self.loadings).max(initial=0))

    def deviations(self, rows: Ints) -> Floats:
        """The standard deviation of Xᵢ − Xₗ for i in `rows` and every ℓ, (rows, k)."""
        distances = cdist(self.loadings[rows], self.loadings)
        return np.where(distances > self.rounding, distances, 0.0)

    def maxima(self, row: int, points: Values) -> Values:
        """maxₗ (Xᵢ − Xₗ)/sdᵢₗ for i = `row`, at the float32 `points` x (r, count) and then at their opposites."""
        differences = self.loadings[row] - self.loadings
        lengths = np.linalg.norm(differences, axis=1)
        some = lengths > self.rounding
        ratios = (differences[some] / lengths[some, None]).astype(np.float32) @ points
        # The opposite of each point comes free: its maximum is minus the minimum.
        return np.concatenate([ratios.max(axis=0, initial=0), -ratios.min(axis=0, initial=0)])


def signed(axes: Floats) -> Floats:
    """Singular vectors (in rows) with signs that do not depend on the order of their entries or on rounding."""
    return axes * np.where((axes**3).sum(axis=1) < -1e-9, -1.0, 1.0)[:, None]
