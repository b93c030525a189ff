"""Maps between a parameter's range and the whole real line."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from iouc.arrays import Floats
from iouc.checks import one_of
from iouc.errors import ArgumentError

RANGES = {"real": (-math.inf, math.inf), "positive": (0.0, math.inf), "probability": (0.0, 1.0)}

# Beyond these, exp overflows and a probability rounds to 1: the parameter would leave its open range.
_LOG_LIMIT = 690.0
_LOGIT_LIMIT = 36.0


@dataclass(frozen=True)
class Link:
    """The identity, a log or a logit, according to which ends of the open range (low, high) are finite."""

    low: float
    high: float

    def natural(self, theta: Any) -> Any:
        """The parameter at the unconstrained value `theta`."""
        if math.isinf(self.low) and math.isinf(self.high):
            return theta + 0.0
        if math.isinf(self.low) or math.isinf(self.high):
            distance = np.exp(np.minimum(np.maximum(theta, -_LOG_LIMIT), _LOG_LIMIT))
            return self.low + distance if math.isinf(self.high) else self.high - distance
        return self.low + (self.high - self.low) * special.expit(np.clip(theta, -_LOG_LIMIT, _LOGIT_LIMIT))

    def unconstrained(self, value: float) -> float:
        """The inverse of `natural`, for a value strictly inside the range."""
        above = 0.0 if math.isinf(self.low) else math.log(value - self.low)
        below = 0.0 if math.isinf(self.high) else math.log(self.high - value)
        if math.isinf(self.low):
            return value if math.isinf(self.high) else below
        return above - below

    def slope(self, theta: float) -> float:
        """The derivative of `natural`."""
        if math.isinf(self.low):
            return 1.0 if math.isinf(self.high) else -math.exp(theta)
        if math.isinf(self.high):
            return math.exp(theta)
        return float((self.high - self.low) * special.expit(theta) * special.expit(-theta))

    def holds(self, value: float) -> bool:
        """Whether `value` is strictly inside the range."""
        return bool(self.low < value < self.high)


class Links(dict[str, Link]):
    """The link of each parameter, by name."""

    @classmethod
    def of(cls, family: str, ranges: Mapping[str, Any]) -> "Links":
        """Links for ranges given by name or as (low, high)."""
        links = cls()
        for name, limits in ranges.items():
            pair = RANGES[one_of("parameter range", limits, RANGES)] if isinstance(limits, str) else limits
            try:
                low, high = map(float, pair)
            except (TypeError, ValueError):
                low = high = math.nan
            if not low < high:
                raise ArgumentError(
                    f'{family}: the range of {name!r} must be "real", "positive", "probability" or (low, high), '
                    f"not {limits!r}."
                )
            links[str(name)] = Link(low, high)
        return links

    def split(self, theta: Floats) -> list[Any]:
        """Each parameter's values (...,) at `theta` (..., p)."""
        # A copy is contiguous, so NumPy takes the same code path for it however `theta` is laid out.
        return [link.natural(theta[..., j].copy()) for j, link in enumerate(self.values())]

    def natural(self, theta: Floats) -> Floats:
        """The parameters (..., p) at `theta` (..., p)."""
        return np.stack(self.split(theta), axis=-1)

    def unconstrained(self, values: Any) -> Floats:
        """θ (p,) for parameters strictly inside their ranges."""
        return np.array([link.unconstrained(float(value)) for link, value in zip(self.values(), values, strict=True)])

    def jacobian(self, theta: Floats) -> Floats:
        """The derivatives (p, p) of `natural` at `theta` (p,)."""
        return np.diag([link.slope(value) for link, value in zip(self.values(), theta, strict=True)])
