"""What is believed about the systems' means so far. Larger is better throughout."""

from abc import ABC, abstractmethod

import numpy as np

from iouc.arrays import Floats, Ints
from iouc.selection.bayes import student
from iouc.selection.moments import mean_and_squares


class Posterior(ABC):
    """A belief after some runs. Every array is (k,)."""

    mean: Floats
    variance: Floats
    """The squared scale of the belief about each mean."""
    dof: Floats

    def __init__(self, k: int) -> None:
        self.counts: Ints = np.zeros(k, np.int64)
        self.averages, self.squares = np.zeros(k), np.zeros(k)

    def update(self, outputs: dict[int, Floats]) -> None:
        """Take in new outputs, by the position of their system."""
        for system, values in outputs.items():
            before, count = self.counts[system], len(values)
            average, squares = mean_and_squares(values) if count > 1 else (values[0], 0.0)
            gap, share = average - self.averages[system], count / (before + count)
            self.averages[system] += gap * share
            self.squares[system] += squares + gap**2 * before * share
            self.counts[system] += count
        self._learn(outputs)

    @abstractmethod
    def _learn(self, outputs: dict[int, Floats]) -> None: ...

    @abstractmethod
    def difference_variances(self, system: int) -> Floats:
        """The squared scale of each mean's difference from that of `system`."""

    @abstractmethod
    def log_value(self, runs: int) -> Floats:
        """For each system, the log of the expected rise in the best posterior mean from `runs` more runs of it."""

    @abstractmethod
    def most_informative(self, runs: int, plug_in: bool) -> Ints:
        """`runs` runs, each where it has the highest value once those before it have shrunk the variances."""

    @abstractmethod
    def chances(self) -> tuple[Floats, float]:
        """The probability that each system is best, and the expected opportunity cost of the highest mean."""

    @abstractmethod
    def chance_within(self, system: int, delta: float) -> float:
        """The probability that `system` is within `delta` of the best."""

    @abstractmethod
    def surprise(self) -> Floats:
        """Each average's distance from the prior's forecast in standard deviations, made independent."""

    def pairwise(self, system: int, delta: float = 0.0) -> tuple[Floats, Floats]:
        """Under normal tails, each rival's chance of beating `system` by over `delta`, and its expected excess."""
        spread, gaps = np.sqrt(self.difference_variances(system)), self.mean[system] + delta - self.mean
        certain = spread == 0
        z = gaps / np.where(certain, 1, spread)
        chance = np.where(certain, gaps < 0, student.cdf(-z, student.NORMAL_DOF))
        return chance, spread * np.exp(-(np.minimum(np.abs(z), 40) ** 2) / 2) / np.sqrt(2 * np.pi) - gaps * chance
