"""The probability of being best and the expected opportunity cost, for independent t beliefs, by one integral.

With Fᵢ the belief's distribution function and b the highest mean, P(i is best) = ∫ Πⱼ≠ᵢ Fⱼ dFᵢ, and the opportunity
cost of b is ∫ F_b (1 − Πⱼ≠b Fⱼ) dx.
"""

import numpy as np
from scipy import special

from iouc.arrays import Floats
from iouc.selection.bayes import student

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)
_TAIL = 1e-10
_KNOTS = np.concatenate([np.arange(4.0), 4 * 1.5 ** np.arange(60)])
_CELLS = 2**20


def chances(mean: Floats, scale: Floats, dof: Floats) -> tuple[Floats, float]:
    """Each system's probability of being best (an exact tie counts for all in it), and the leader's expected loss."""
    leader = int(mean.argmax())
    mean, unit = mean - mean[leader], float(scale.max())
    if unit == 0:
        return (mean == 0).astype(float), 0.0
    mean, scale = mean / unit, scale / unit
    exact = scale < 1e-12
    floor = mean[exact].max(initial=-np.inf)  # only the highest of the exactly known means can be best
    reach = -special.stdtrit(dof, _TAIL)
    start = 0.0 if exact[leader] else -scale[leader] * reach[leader]
    near = ~exact & (mean + scale * reach >= start)
    probabilities = np.zeros(len(mean))
    if near.any():
        place = None if exact[leader] else int(near[:leader].sum())
        probabilities[near], loss = _integrate(mean[near], scale[near], dof[near], reach[near], place, start, floor)
    else:
        loss = 0.0
    if exact.any():
        probabilities[exact & (mean == floor)] = student.cdf((floor - mean[~exact]) / scale[~exact], dof[~exact]).prod()
    if not exact[leader] and probabilities[leader] > 0.5:
        # One minus the others keeps more digits near 1; exact ties among them are one event, to be counted once.
        probabilities[leader] = 0
        probabilities[leader] = 1 - probabilities[~exact].sum() - probabilities[exact].max(initial=0)
    return probabilities.clip(0, 1), unit * loss


def _integrate(
    mean: Floats, scale: Floats, dof: Floats, reach: Floats, leader: int | None, start: float, floor: float
) -> tuple[Floats, float]:
    edges = _edges(mean, scale, reach, start, floor)
    half = np.diff(edges)[:, None] / 2
    points, weights = (edges[:-1, None] + half * (1 + _NODES)).ravel(), (half * _WEIGHTS).ravel()
    probabilities, loss = np.zeros(len(mean)), 0.0
    step = max(1, _CELLS // len(mean))
    for at in range(0, len(points), step):
        x, w = points[at : at + step], weights[at : at + step]
        z = (x[:, None] - mean) / scale
        below = np.maximum(student.cdf(z, dof), 1e-300)
        all_below = below.prod(axis=1) * (x > floor)
        probabilities += (w * all_below) @ (np.exp(student.log_pdf(z, dof)) / below) / scale
        loss += w @ ((1 if leader is None else below[:, leader]) - all_below)
    beyond = scale * np.exp(student.log_excess((edges[-1] - mean) / scale, dof))
    return probabilities, float(loss + beyond.sum() - (0 if leader is None else beyond[leader]))


def _edges(mean: Floats, scale: Floats, reach: Floats, start: float, floor: float) -> Floats:
    """Panels fine enough for every belief. Each knot moves to a grid of a power of two, so most of them coincide."""
    knots = _KNOTS[: np.searchsorted(_KNOTS, reach.max()) + 1]
    knots = np.concatenate([-knots[:0:-1], knots])[:, None]
    spacing = 2.0 ** np.floor(np.log2(scale * np.maximum(1, np.abs(knots) / 3)))
    edges = (np.round((mean + scale * knots) / spacing) * spacing)[np.abs(knots) <= 1.5 * reach]
    return np.unique(np.maximum(np.append(edges, [start, floor, 0.0]), start))
