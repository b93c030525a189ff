"""A multivariate normal belief, in which a run of one system also teaches about those like it."""

import numpy as np
from scipy import special

from iouc.arrays import Floats, Ints
from iouc.experiment import seeds
from iouc.selection.bayes import student
from iouc.selection.bayes.posterior import Posterior

_LOTS = 64
_DRAWS = 2**14
_ROUNDING = 1e-12
_WEAKER = (5, 25, 125)
"""An odd power of each correlation keeps its sign, and the matrix a covariance."""
_NEGLIGIBLE = 7.0
"""Standard deviations beyond which a system, or a further kink in the envelope, adds nothing that counts."""


class Correlated(Posterior):
    """The means are N(`mean`, `cov`), and one run's variance `noise` is known."""

    def __init__(self, mean: Floats, cov: Floats, noise: Floats) -> None:
        super().__init__(len(mean))
        self.prior_mean, self.prior_cov, self.noise = mean, cov, noise
        self.mean, self.cov = mean.copy(), cov.copy()
        self.dof = np.full(len(mean), student.NORMAL_DOF)
        self.variance = np.diag(cov).copy()

    def _learn(self, outputs: dict[int, Floats]) -> None:
        for system, values in outputs.items():
            gain, self.cov = self._observed(self.cov, system, len(values))
            self.mean = self.mean + gain * (values.mean() - self.mean[system])
        self.variance = np.maximum(np.diag(self.cov), 0)

    def _observed(self, cov: Floats, system: int, runs: int) -> tuple[Floats, Floats]:
        """The Kalman gain of the average of `runs` runs of `system`, and the covariance after it."""
        noise = self.noise[system] / runs
        total = cov[system, system] + noise
        if total <= 0:
            return np.zeros(len(cov)), cov
        gain = cov[system] / total
        after = cov - total * np.outer(gain, gain)
        after[system] = after[:, system] = gain * noise  # the same, free of the cancellation under a vague prior
        if noise == 0:
            settled = np.diag(after) <= _ROUNDING * np.diag(self.prior_cov)
            after[settled] = after[:, settled] = 0
        return gain, after

    def difference_variances(self, system: int) -> Floats:
        return np.maximum(self.variance + self.variance[system] - 2 * self.cov[system], 0)

    def log_value(self, runs: int) -> Floats:
        return self._log_value(self.cov, runs)

    def _log_value(self, cov: Floats, runs: int) -> Floats:
        total = np.diag(cov) + self.noise / runs
        return log_expected_rise(self.mean, cov / np.sqrt(np.where(total > 0, total, np.inf))[:, None])

    def most_informative(self, runs: int, plug_in: bool) -> Ints:
        counts, cov = np.zeros(len(self.mean), np.int64), self.cov
        lot = -(-runs // _LOTS)
        for given in range(0, runs, lot):
            system, size = int(self._log_value(cov, 1).argmax()), min(lot, runs - given)
            counts[system] += size
            if given + size < runs:
                cov = self._observed(cov, system, size)[1]
        return counts

    def chances(self) -> tuple[Floats, float]:
        leader = int(self.mean.argmax())
        near, draws = self._draws(leader)
        top = draws.max(axis=1, keepdims=True)
        probabilities = np.zeros(len(self.mean))
        probabilities[near] = (draws >= top - 1e-7 * draws.std(axis=0).max()).mean(axis=0)
        # The pairwise bounds are sharper than the draws where a mistake is rare.
        beaten, excess = self.pairwise(leader)
        probabilities[leader] = np.clip(probabilities[leader], 1 - beaten.sum(), 1 - beaten.max())
        return probabilities, float(np.clip(top.mean(), excess.max(), max(excess.sum(), excess.max())))

    def chance_within(self, system: int, delta: float) -> float:
        beaten = self.pairwise(system, delta)[0]
        within = (self._draws(system)[1].max(axis=1) <= delta).mean()
        return float(np.clip(within, 1 - beaten.sum(), 1 - beaten.max()))

    def _draws(self, system: int) -> tuple[Ints, Floats]:
        """The systems that might beat `system`, and the same antithetic draws every time of their leads over it."""
        leads = self.mean - self.mean[system]
        near = np.flatnonzero(leads >= -_NEGLIGIBLE * np.sqrt(self.difference_variances(system)))
        shared = self.cov[system, near]
        values, vectors = np.linalg.eigh(
            self.cov[np.ix_(near, near)] - shared - shared[:, None] + self.variance[system]
        )
        kept = values > _ROUNDING * max(values[-1], 0)
        normal = seeds.generator(0, "posterior").standard_normal((_DRAWS // 2, int(kept.sum())))
        errors = normal @ (vectors[:, kept] * np.sqrt(values[kept])).T
        errors[:, near == system] = 0
        return near, leads[near] + np.vstack([errors, -errors])

    def surprise(self) -> Floats:
        return self._forecast_errors(1)[0]

    def log_odds_of_roughness(self) -> float:
        """The log Bayes factor of weaker correlations, which is a far sharper test of smoothness than `surprise`."""
        fits = [self._forecast_errors(power) for power in (1, *_WEAKER)]
        own, *weaker = (-(errors @ errors) / 2 - np.log(spread).sum() for errors, spread in fits)
        return float(special.logsumexp(weaker) - np.log(len(weaker)) - own)

    def _forecast_errors(self, power: int) -> tuple[Floats, Floats]:
        """The averages' whitened errors and their scales, under the prior with its correlations to a `power`."""
        seen = np.flatnonzero(self.counts)
        cov = self.prior_cov[np.ix_(seen, seen)]
        scales = np.sqrt(np.maximum(np.outer(np.diag(cov), np.diag(cov)), 1e-300))
        forecast = scales * (cov / scales).clip(-1, 1) ** power + np.diag(self.noise[seen] / self.counts[seen])
        values, vectors = np.linalg.eigh(forecast)
        spread = np.sqrt(np.maximum(values, _ROUNDING * values.max(initial=1e-100)))
        return vectors.T @ (self.averages - self.prior_mean)[seen] / spread, spread


def log_expected_rise(levels: Floats, slopes: Floats) -> Floats:
    """log(E[maxⱼ(aⱼ + bⱼZ)] − maxⱼ aⱼ) for `levels` a, (k,), and each row b of `slopes`, (n, k).

    The maximum is piecewise linear in Z, and a kink at z where the slope rises by Δb adds Δb·Ψ(|z|) (Frazier, Powell
    and Dayanik). All rows walk outwards from Z = 0 together, once to each side, one kink a step.
    """
    count = len(slopes)
    slopes = np.vstack([slopes, -slopes])
    rows, line = np.arange(2 * count), np.full(2 * count, levels.argmax())
    kinks, rises, limit = [], [], None
    while len(rows):
        steeper = slopes[rows] - slopes[rows, line][:, None]
        meets = np.full(steeper.shape, np.inf)
        with np.errstate(over="ignore"):
            np.divide(levels[line][:, None] - levels, steeper, out=meets, where=steeper > 0)
        line = meets.argmin(axis=1)
        each = np.arange(len(rows))
        z, rise = np.maximum(meets[each, line], 0), steeper[each, line]
        limit = z + _NEGLIGIBLE if limit is None else limit
        going = np.isfinite(z) & (z <= limit[rows])
        rows, line = rows[going], line[going]
        kinks.append(np.full(2 * count, np.inf))
        rises.append(np.zeros(2 * count))
        kinks[-1][rows], rises[-1][rows] = z[going], rise[going]
    terms = special.xlogy(1, rises) + student.log_excess(np.array(kinks), student.NORMAL_DOF)
    return np.logaddexp.reduce(terms.reshape(-1, count), axis=0)
