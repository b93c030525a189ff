"""What a run needs of an input: its distribution at any point of the unconstrained parameter space."""

from abc import ABC, abstractmethod
from typing import Any

from iouc.arrays import Floats, Values


class Law(ABC):
    """A set of distributions indexed by p unconstrained parameters θ. Every θ gives a valid distribution.

    Each row's result depends on that row alone, to the last bit: runs are grouped differently for different numbers
    of workers, and must not notice.
    """

    names: tuple[str, ...] = ()
    """The q natural parameters that the user sees."""

    uniforms: int = 1
    """How many uniform numbers make one variate."""

    @abstractmethod
    def natural(self, theta: Floats) -> Floats:
        """The natural parameters (..., q) at `theta` (..., p)."""

    @abstractmethod
    def invert(self, u: Floats, theta: Floats) -> Values:
        """Variates (rows, n), or (rows, n, columns), from uniforms `u` (rows, n, uniforms) strictly inside (0, 1).

        `theta` is (rows, p), or (1, p) where all rows share it.
        """

    @abstractmethod
    def dist(self, theta: Floats) -> Any:
        """The frozen SciPy distribution at `theta` (p,), or with a parameter value a row at `theta` (rows, p)."""
