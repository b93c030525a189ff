"""Where the uncertainty about the contenders comes from."""

import numpy as np

from iouc.arrays import Bools, Floats, Ints
from iouc.intervals.evidence import Evidence

_MOST_RIVALS = 30


def contenders(means: Floats, in_subset: Bools) -> tuple[int, Ints]:
    """The system with the best mean, and its rivals: the best others in the subset, or else the runner-up."""
    order = np.argsort(-means, kind="stable")
    rivals = order[1:][in_subset[order[1:]]][:_MOST_RIVALS]
    return int(order[0]), rivals if len(rivals) else order[1:2]


def variance_shares(evidence: Evidence, in_subset: Bools) -> Floats:
    """Each source's share, then the simulation's, of Var(Ȳ_best − Ȳ_rival), averaged over the rivals."""
    best, rivals = contenders(evidence.means, in_subset)
    variances = [evidence.noise.spread.deviations(np.array([best]))[0, rivals] ** 2]
    if (effects := evidence.effects) is not None:
        gradients = effects.gradients
        errors = np.vstack([np.diag(gradients.covariances(np.array([best]), rival[None])[0]) for rival in rivals])
        # A squared estimate is too large by its own variance, which would give an idle input a share.
        squares = (gradients.values[best] - gradients.values[rivals]) ** 2 - errors
        variances[:0] = [np.maximum(squares[:, own].sum(axis=1), 0) for own in effects.columns]
    table = np.array(variances)
    totals = table.sum(axis=0)
    if not totals.any():
        return np.eye(len(table))[-1]
    return (table[:, totals > 0] / totals[totals > 0]).mean(axis=1)
