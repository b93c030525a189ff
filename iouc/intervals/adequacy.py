"""Checks that the runs bear out what the methods assume of them."""

import numpy as np
from scipy import special

from iouc.arrays import Floats
from iouc.intervals.chang_hsu import Intervals
from iouc.intervals.evidence import Evidence, InputEffects
from iouc.intervals.regression import curvature_axes, quadratic_terms
from iouc.intervals.sources import contenders

_RIVALS = 6
_SIGNIFICANCE = 0.002
_LEAST_CORRELATION = 0.3
_SPARE_POINTS = 8


def pairing_failed(effects: InputEffects) -> bool:
    """Whether runs that should share random numbers have unrelated noise, as when a simulator ignores its seeds."""
    if effects.partners is None or effects.curvature is None:
        return False
    half = len(effects.partners)
    terms = np.column_stack([np.ones(half), quadratic_terms(effects.z[:half], effects.curvature.axes)])
    centred = effects.partners - effects.partners[0]
    noisy = centred.any(axis=0)
    at_fit = _residuals(terms, centred[:, noisy])
    perturbed = _residuals(terms, (effects.outputs[:half] + effects.outputs[half:])[:, noisy] / 2)
    sizes = np.linalg.norm(at_fit, axis=0), np.linalg.norm(perturbed, axis=0)
    # Where the metamodel's misfit swamps the noise, the correlation says nothing about the seeds.
    telling = (sizes[1] > 0) & (sizes[1] < 3 * sizes[0])
    if not telling.any() or half < terms.shape[1] + _SPARE_POINTS:
        return False
    correlations = (at_fit * perturbed).sum(axis=0)[telling] / (sizes[0] * sizes[1])[telling]
    return bool(correlations.mean() < _LEAST_CORRELATION)


def misfit(evidence: Evidence, found: Intervals, quadratic: bool) -> tuple[int, int, float]:
    """The contending pair that is farthest from the metamodel, and how far as a share of its width.

    The distance is the root mean square, over the parameters' range, of the terms up to fourth order that the
    metamodel (linear, or `quadratic`) leaves out. It is 0 where simulation noise could explain it.
    """
    best, rivals = contenders(evidence.means, found.in_subset)
    effects = evidence.effects
    assert effects is not None
    row = np.searchsorted(found.rows, best)
    widths = np.sum([part[row] for part in found.row_widths.values()], axis=0)
    floor = 1e-9 * np.abs(effects.outputs[:, best]).max()
    shares = {}
    for rival in rivals[:_RIVALS]:
        distance = _left_out(effects, best, rival, quadratic)
        shares[int(rival)] = distance / max(widths[rival], floor) if distance > floor else 0.0
    worst = max(shares, key=shares.__getitem__)
    return best, worst, shares[worst]


def _left_out(effects: InputEffects, first: int, second: int, quadratic: bool) -> float:
    difference = effects.outputs[:, first] - effects.outputs[:, second]
    gradients = effects.gradients.values
    z = effects.z if effects.partners is None else effects.z[: len(effects.partners)]
    slope = gradients[first] - gradients[second]
    along = z if z.shape[1] <= 3 else (z @ slope / (np.linalg.norm(slope) or 1.0))[:, None]
    squares = quadratic_terms(z, curvature_axes(len(z) // 2, gradients))
    if effects.partners is None:
        return _gain(np.column_stack([np.ones(len(z)), z]), np.hstack([squares, along**3, along**4]), difference)
    up, down = difference[: len(z)], difference[len(z) :]
    bends = (up + down) / 2 - (effects.partners[:, first] - effects.partners[:, second])
    if quadratic and effects.curvature is not None:
        even = _gain(quadratic_terms(z, effects.curvature.axes), along**4, bends)
    else:
        even = _gain(z[:, :0], np.hstack([squares, along**4]), bends)
    return float(np.hypot(_gain(z, along**3, (up - down) / 2), even))


def _gain(kept: Floats, added: Floats, response: Floats) -> float:
    """The root mean square of what `added` terms explain beyond the `kept` ones, if an F test finds it real."""
    extra, spare = added.shape[1], len(response) - kept.shape[1] - added.shape[1]
    if spare < _SPARE_POINTS:
        return 0.0
    after = np.sum(_residuals(np.hstack([kept, added]), response) ** 2)
    explained, noise = np.sum(_residuals(kept, response) ** 2) - after, extra * after / spare
    if explained <= noise * special.fdtri(extra, spare, 1 - _SIGNIFICANCE):
        return 0.0
    return float(np.sqrt((explained - noise) / len(response)))


def _residuals(terms: Floats, responses: Floats) -> Floats:
    return responses - terms @ np.linalg.lstsq(terms, responses)[0] if terms.size and responses.size else responses
