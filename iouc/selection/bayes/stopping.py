"""Stopping rules. The budget, which always applies, is the loop's."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from iouc import checks
from iouc.errors import ArgumentError
from iouc.selection.bayes.posterior import Posterior


@dataclass(frozen=True)
class ProbabilityTarget:
    """Stop once the posterior probability that the selected system is within `delta` of the best is `probability`.

    With `delta` of 0 that is the probability of correct selection, which tied systems may never reach.
    """

    probability: float
    delta: float = 0.0
    _reason: ClassVar[str] = "probability"

    def __post_init__(self) -> None:
        if not 0.5 < checks.finite_number("probability", self.probability) < 1:
            raise ArgumentError(f"probability must be above 0.5 and below 1, such as 0.95, not {self.probability!r}.")
        if checks.finite_number("delta", self.delta) < 0:
            raise ArgumentError(f"delta must be 0 or more, not {self.delta!r}.")

    def _met(self, posterior: Posterior, room: int, choose: Callable[[], int]) -> bool:
        if posterior.pairwise(int(posterior.mean.argmax()), self.delta)[0].max() > 1 - self.probability:
            return False  # one rival alone rules it out, which saves the integral
        return posterior.chance_within(choose(), self.delta) >= self.probability


@dataclass(frozen=True)
class OpportunityCostTarget:
    """Stop once the posterior expects the best system's mean to exceed the selected one's by at most `cost`."""

    cost: float
    _reason: ClassVar[str] = "opportunity cost"

    def __post_init__(self) -> None:
        checks.positive_number("cost", self.cost)

    def _met(self, posterior: Posterior, room: int, choose: Callable[[], int]) -> bool:
        if posterior.pairwise(int(posterior.mean.argmax()))[1].max() > self.cost:
            return False
        return posterior.chances()[1] + posterior.mean.max() - posterior.mean[choose()] <= self.cost


@dataclass(frozen=True)
class SamplingCost:
    """Stop once no further runs are worth their `cost` each, in the units of the output.

    One run seldom changes the decision even where many would, so 1, 2, 4, … runs of each system are all valued.
    """

    cost: float
    _reason: ClassVar[str] = "sampling cost"

    def __post_init__(self) -> None:
        checks.positive_number("cost", self.cost)

    def _met(self, posterior: Posterior, room: int, choose: Callable[[], int]) -> bool:
        # No information about one system is worth more than the scale of its belief.
        most = min(room, 1 + math.sqrt(posterior.variance.max()) / self.cost)
        return all(
            posterior.log_value(2**power).max() <= math.log(2**power * self.cost)
            for power in range(max(1, int(most)).bit_length())
        )


Stop = ProbabilityTarget | OpportunityCostTarget | SamplingCost
