"""A fitted input distribution and the uncertainty in it."""

from dataclasses import dataclass

from iouc.arrays import Floats
from iouc.fitting.law import Law


@dataclass(frozen=True, eq=False)
class InputModel:
    """An input distribution, with the sampling error of its estimate."""

    family: str
    law: Law
    theta: Floats
    """The estimate on the unconstrained scale, (p,). A known input has p = 0."""
    root: Floats
    """L, (p, p), with LLᵀ the covariance of `theta`."""
    size: int | None
    warnings: tuple[str, ...] = ()
