"""The minimum of a deterministic function over a box. Sample paths have kinks and steps, so no gradient is used."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import optimize

from iouc.arrays import Floats
from iouc.search.space import Box

_GRID = 17
_TOLERANCE = 1e-6


class _Tries:
    """Remembers every value, so that the answer is the best point that any stage met."""

    def __init__(self, loss: Callable[[Floats], float], box: Box) -> None:
        self._loss, self._box = loss, box
        self.values: dict[tuple[float, ...], float] = {}

    def __call__(self, point: Floats) -> float:
        point = self._box.snap(point)
        if (key := tuple(point.tolist())) not in self.values:
            self.values[key] = self._loss(point)
        return self.values[key]

    def at_unit(self, unit: Floats | float) -> float:
        return self(self._box.at(np.atleast_1d(unit)))

    @property
    def best(self) -> Floats:
        return np.array(min(self.values, key=self.values.__getitem__))


def global_minimum(
    loss: Callable[[Floats], float], box: Box, hint: Sequence[float] | None = None
) -> tuple[Floats, float, int]:
    """The best point found, which is no worse than `hint`; its loss; and the number of points tried.

    One variable gets a grid, then Brent's method. More get DIRECT, then Nelder–Mead.
    """
    tries, count = _Tries(loss, box), len(box)
    if count == 1:
        grid = np.linspace(0, 1, _GRID)
        place = int(np.argmin(list(map(tries.at_unit, grid))))
        around = grid[max(place - 1, 0)], grid[min(place + 1, _GRID - 1)]
        optimize.minimize_scalar(tries.at_unit, bounds=around, method="bounded", options={"xatol": _TOLERANCE})
    else:
        optimize.direct(tries.at_unit, [(0, 1)] * count, maxfun=60 * count, eps=0)
        for size in (0.1, 0.02):  # a simplex can collapse on a kink, so it is started twice
            _simplex(tries, box, size)
    _descend(tries, np.eye(count)[box.form.integer])
    best = min([box.tidy(tries.best), *([] if hint is None else [np.array(hint)])], key=tries)
    return best, tries(best), len(tries.values)


def _simplex(tries: _Tries, box: Box, size: float) -> None:
    start = box.unit(tries.best)
    simplex = np.vstack([start, start + np.diag(np.where(start < 0.5, size, -size))])
    options = {"initial_simplex": simplex, "xatol": 10 * _TOLERANCE, "fatol": np.inf, "adaptive": len(box) > 3}
    optimize.minimize(tries.at_unit, start, method="Nelder-Mead", options=options)


def _descend(tries: _Tries, axes: Floats) -> None:
    """Step along the whole-number `axes` until no neighbour is better."""
    point = None
    while point is None or (point != tries.best).any():
        point = tries.best
        for step in (*axes, *-axes):
            tries(point + step)
