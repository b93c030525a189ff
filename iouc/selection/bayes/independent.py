"""Independent conjugate beliefs: normal where the noise is known, normal-gamma where it is not."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from iouc.arrays import Floats, Ints
from iouc.selection.bayes import quadrature, student
from iouc.selection.bayes.posterior import Posterior

_LOTS = 256


@dataclass(frozen=True, eq=False)
class Prior:
    """mean | λ ~ N(`mean`, λ/`weight`), where the noise variance λ is `noise`, or else 1/λ ~ Gamma(`shape`, `rate`)."""

    mean: Floats
    weight: Floats
    noise: Floats | None = None
    shape: Floats | float = -0.5
    rate: Floats | float = 0.0


class Independent(Posterior):
    """Each mean is `mean` + √`variance` × t, with `variance` = `noise`/`weight`."""

    def __init__(self, prior: Prior) -> None:
        super().__init__(len(prior.mean))
        self.prior = prior
        self.constant = np.zeros(len(prior.mean), bool)
        self._learn({})

    def _learn(self, outputs: dict[int, Floats]) -> None:
        prior = self.prior
        self.weight = prior.weight + self.counts
        divisor = np.where(self.weight > 0, self.weight, 1)
        pull, gaps = prior.weight / divisor, prior.mean - self.averages
        self.mean = self.averages + pull * gaps
        if prior.noise is None:
            self.dof = np.maximum(2 * prior.shape + self.counts, 1)
            self.noise = (2 * prior.rate + self.squares + pull * self.counts * gaps**2) / self.dof
            self.constant = self.noise == 0
            if self.constant.any() and not self.constant.all():
                # Equal outputs may be luck, as with a rare event. At zero variance the system would never be run
                # again, so it is treated as if one of its runs had shown the others' noise.
                self.noise = np.where(self.constant, self.noise[~self.constant].mean() / self.dof, self.noise)
        else:
            self.dof, self.noise = np.full(len(gaps), student.NORMAL_DOF), prior.noise
        self.variance = self.noise / divisor

    def difference_variances(self, system: int) -> Floats:
        variances = self.variance + self.variance[system]
        variances[system] = 0
        return variances

    def log_value(self, runs: int) -> Floats:
        return self._log_value(self.weight, runs, self.dof)

    def _log_value(self, weight: Floats, runs: int, dof: Floats | float) -> Floats:
        """log σ̃Ψ(Δ/σ̃): the new mean moves with scale σ̃, and must cross the gap Δ to the best of the others."""
        leader = self.mean.argmax()
        gaps = self.mean[leader] - self.mean
        gaps[leader] = np.partition(gaps, 1)[1]
        moves = np.sqrt(self.noise * runs / (weight * (weight + runs)))
        safe = np.where(moves > 0, moves, 1)
        return np.where(moves > 0, np.log(safe) + student.log_excess(gaps / safe, dof), -np.inf)

    def most_informative(self, runs: int, plug_in: bool) -> Ints:
        # A system's value falls with every run it is given, so the greedy choice is the top of one table.
        lot = -(-runs // _LOTS)
        lots = runs // lot
        weights = self.weight + lot * np.arange(lots)[:, None]
        values = self._log_value(weights, 1, student.NORMAL_DOF if plug_in else self.dof)
        chosen = np.argsort(-values, axis=None, kind="stable")[:lots] % len(self.mean)
        counts = lot * np.bincount(chosen, minlength=len(self.mean))
        counts[chosen[0]] += runs - counts.sum()
        return counts

    def chances(self) -> tuple[Floats, float]:
        return quadrature.chances(self.mean, np.sqrt(self.variance), self.dof)

    def chance_within(self, system: int, delta: float) -> float:
        raised = self.mean + delta * (np.arange(len(self.mean)) == system)
        return float(quadrature.chances(raised, np.sqrt(self.variance), self.dof)[0][system])

    def surprise(self) -> Floats:
        prior = self.prior
        seen = (self.counts > 0) & (prior.weight > 0)
        if not seen.any():
            return np.empty(0)
        if prior.noise is None:  # the posterior's own noise would hide a conflict, as it grows with one
            dof = (2 * prior.shape + self.counts - 1)[seen]
            noise = (2 * prior.rate + self.squares)[seen] / dof
        else:
            dof, noise = self.dof[seen], prior.noise[seen]
        spread = np.sqrt(noise * (1 / prior.weight[seen] + 1 / self.counts[seen]))
        return special.ndtri(student.cdf(-np.abs(self.averages - prior.mean)[seen] / spread, dof))
