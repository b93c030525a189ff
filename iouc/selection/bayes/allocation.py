"""Allocation rules: given the posterior and a number of runs, how many go to each system."""

from collections.abc import Callable
from functools import partial

import numpy as np

from iouc.arrays import Bools, Floats, Ints
from iouc.selection.bayes import student
from iouc.selection.bayes.independent import Independent
from iouc.selection.bayes.posterior import Posterior

_LEAST_GAP = 1e-6
"""In standard errors. An exact tie would otherwise divide by zero in OCBA, and get no runs under the 0-1 rule."""


def equal(posterior: Posterior, runs: int) -> Ints:
    """Bring the systems as near as can be to the same number of runs."""
    k = len(posterior.counts)
    return _top_up(posterior.counts.astype(float), runs, np.ones(k, bool), lambda _: np.zeros(k))


def ocba(posterior: Independent, runs: int) -> Ints:
    """Chen's shares: nᵢ ∝ σᵢ²/dᵢ² at a gap dᵢ behind the leader b, and n_b = σ_b √Σ(nᵢ²/σᵢ²)."""
    leader = int(posterior.mean.argmax())
    spread = np.sqrt(posterior.difference_variances(leader))
    gaps = np.maximum(posterior.mean[leader] - posterior.mean, _LEAST_GAP * spread)
    with np.errstate(divide="ignore", invalid="ignore"):
        log_rates = np.where(spread > 0, np.log(posterior.noise) - 4 * np.log(gaps), -np.inf)
    if log_rates.max() == -np.inf:  # only the leader is noisy
        return runs * (np.arange(len(gaps)) == leader)
    shares = _log_shares(posterior, leader, log_rates)
    return _top_up(posterior.weight, runs, posterior.noise > 0, lambda _: shares)


def _chick_inoue(posterior: Independent, runs: int, linear: bool) -> Ints:
    """Chick and Inoue's shares: nᵢ ∝ σᵢ√γᵢ, where γᵢ is the rate at which i's variance adds to the expected loss."""
    leader = int(posterior.mean.argmax())
    gaps, variance = posterior.mean[leader] - posterior.mean, posterior.variance

    def shares(members: Bools) -> Floats:
        total = variance + (variance[leader] if members[leader] else 0)
        rivals = members & (total > 0)
        rivals[leader] = False
        total = np.where(rivals, total, 1)
        own = np.where(rivals, variance / total, 1)
        dof = 1 / (own**2 / posterior.dof + (1 - own) ** 2 / posterior.dof[leader])  # Welch's
        z = np.clip(gaps / np.sqrt(total), _LEAST_GAP, 1e50)
        factor = np.log((dof + z**2) / (dof - 1)) - np.log(total) / 2 if linear else np.log(z) - np.log(total)
        return _log_shares(posterior, leader, np.where(rivals, factor + student.log_pdf(z, dof), -np.inf))

    return _top_up(posterior.weight, runs, posterior.noise > 0, shares)


def _log_shares(posterior: Independent, leader: int, log_rates: Floats) -> Floats:
    """log σᵢ√γᵢ. The leader is in every comparison, so its rate γ is the sum of the others'."""
    log_rates[leader] = np.logaddexp.reduce(log_rates)
    with np.errstate(divide="ignore"):
        return (np.log(posterior.noise) + log_rates) / 2


def _top_up(have: Floats, runs: int, members: Bools, log_shares: Callable[[Bools], Floats]) -> Ints:
    """Add `runs` so that the totals follow the shares. Those already past their share drop out, until none is."""
    while members.sum() > 1:
        logs = np.where(members, log_shares(members), -np.inf)
        shares = np.exp(logs - logs.max())
        extra = np.where(members, (runs + have[members].sum()) * shares / shares.sum() - have, 0)
        if extra.min() >= 0:
            counts = np.floor(extra).astype(np.int64)
            counts[np.argsort(counts - extra, kind="stable")[: runs - counts.sum()]] += 1
            return counts
        members = extra > 0
    return runs * members.astype(np.int64)


def knowledge_gradient(posterior: Posterior, runs: int) -> Ints:
    """Run the system whose next output is expected to raise the best posterior mean most, taking σ̂ as exact."""
    return posterior.most_informative(runs, plug_in=True)


def ll1(posterior: Posterior, runs: int) -> Ints:
    """The knowledge gradient with Student's t for the next output, which allows for the error in σ̂."""
    return posterior.most_informative(runs, plug_in=False)


RULES: dict[str, tuple[str, Callable[..., Ints]]] = {
    "equal": ("Equal shares", equal),
    "ocba": ("OCBA", ocba),
    "ll": ("LL", partial(_chick_inoue, linear=True)),
    "0-1": ("0-1 allocation", partial(_chick_inoue, linear=False)),
    "knowledge-gradient": ("Knowledge gradient", knowledge_gradient),
    "ll1": ("LL(1)", ll1),
}
"""Each rule's title and function."""
FOR_ANY_BELIEF = ("equal", "knowledge-gradient", "ll1")
