"""Fixed quasi-random points for the integrals behind critical values."""

import numpy as np
from scipy import special

from iouc.arrays import Floats

_SCRAMBLE = 1992
_MOST_NUMBERS = 2**23


def point_count(tail: float, dimensions: int, least: int) -> int:
    """A power of two that puts a few hundred points in a tail of this probability, as far as memory allows."""
    wanted = min(max(least, 250 / tail), 2**17, max(_MOST_NUMBERS / dimensions, 2048))
    return 1 << int(np.ceil(np.log2(wanted)))


def uniform_points(dimensions: int, count: int) -> Floats:
    """Scrambled Sobol points strictly inside the unit cube, (dimensions, count). They are the same on every call."""
    from scipy.stats import qmc

    return qmc.Sobol(dimensions, rng=np.random.default_rng(_SCRAMBLE)).random(count).T + 2.0**-31


def normal_points(dimensions: int, count: int) -> Floats:
    """Standard normal points, (dimensions, count)."""
    return special.ndtri(uniform_points(dimensions, count))
