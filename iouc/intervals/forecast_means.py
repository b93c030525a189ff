"""Where the estimated means could move when more data or more replications arrive.

Today's estimates are Ȳ = η + Fx: the true means, plus loadings times the standardised errors x of the parameters and
of the simulation. A sample c times as large, which keeps today's, has the error x/c + ξ√(c − 1)/c with a fresh ξ.

Today's errors have spread the estimates wider than the true means are. To draw x without regard to Ȳ would add that
spread a second time, and promise too small a subset. So x is drawn given Ȳ, under a normal prior on η whose spread
is itself inferred from Ȳ.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from iouc.arrays import Floats, Ints
from iouc.intervals import sobol
from iouc.intervals.evidence import Evidence, InputEffects
from iouc.intervals.forecast_slopes import Growth

DRAWS = 512
_GRID = 400
_WIDEST = 10.0
_NEIGHBOURHOOD = 3.0
_MOST_RUNNERS_UP = 100
_QUIET = 0.05
_MOST_SHRINKAGE = 2.5
_FEW_SYSTEMS = 20
_EDGE_MARGIN = 1.05


@dataclass(frozen=True, eq=False)
class FutureMeans:
    """Ȳ among the systems followed, in each possible future."""

    today: Floats
    """(k,), less the leader's."""
    loadings: Floats
    """F, (k, r): first the p parameters, then the simulation noise."""
    errors: Floats
    """x, (draws, r)."""
    fresh: Floats
    """ξ, (draws, r)."""
    effects: InputEffects | None

    def after(self, growth: Growth) -> Floats:
        """(draws, k)."""
        multiples = np.full(self.loadings.shape[1], growth.replications)
        if self.effects is not None:
            multiples[: self.effects.z.shape[1]] = growth.by_parameter(self.effects)
        own = multiples > 1
        c = multiples[own]
        moves = self.errors[:, own] * (1 / c - 1) + self.fresh[:, own] * (np.sqrt(c - 1) / c)
        return self.today + moves @ self.loadings[:, own].T


def future_means(evidence: Evidence, systems: Ints) -> FutureMeans:
    """Draw today's errors and tomorrow's, on fixed Sobol points."""
    everyone = np.concatenate([systems, _runners_up(evidence.means, systems)])
    today = evidence.means[everyone] - evidence.means[systems].max()
    loadings = _noise_loadings(evidence.noise.spread.loadings[everyone], float(evidence.noise.dof.min()))
    if evidence.effects is not None:
        loadings = np.hstack([_input_loadings(evidence.effects, everyone), loadings])
    points = sobol.uniform_points(1 + 2 * loadings.shape[1], DRAWS).T
    normals = special.ndtri(points[:, 1:])
    errors = errors_given(today, loadings, normals[:, ::2], points[:, 0])
    return FutureMeans(today[: len(systems)], loadings[: len(systems)], errors, normals[:, 1::2], evidence.effects)


def _runners_up(means: Floats, systems: Ints) -> Ints:
    """Systems a little behind those followed, which were picked for being close and alone would look too alike."""
    gaps = means[systems].max() - means
    farthest = gaps[systems].max()
    behind = np.flatnonzero((gaps > farthest) & (gaps <= _NEIGHBOURHOOD * farthest))
    return behind[np.argsort(gaps[behind], kind="stable")[:_MOST_RUNNERS_UP]]


def errors_given(means: Floats, loadings: Floats, normals: Floats, uniforms: Floats) -> Floats:
    """Turn standard `normals` (draws, r) into draws of x given `means` = η + Fx, for F = `loadings` (k, r).

    The prior takes the ηᵢ as independent normals with a common mean and the variance τ². Along a principal direction
    of F with size s and estimate y, x then has mean sy/(s² + τ²) and variance τ²/(s² + τ²). `uniforms` draw τ.
    """
    directions, sizes, axes = np.linalg.svd(loadings - loadings.mean(axis=0), full_matrices=False)
    rank = min(int(np.sum(sizes > 1e-10 * sizes[0])), len(means) - 1)
    if not rank:
        return normals
    centred, sizes, axes = (means - means.mean()) / sizes[0], sizes[:rank] / sizes[0], axes[:rank]
    estimates = centred @ directions[:, :rank]
    # The directions that no error reaches share what is left of the means.
    spare = len(means) - 1 - rank
    rest = np.sum((centred - directions[:, :rank] @ estimates) ** 2) / max(spare, 1)
    squares = np.concatenate([estimates**2, np.full(spare, rest)])
    variances = _prior_spreads(squares, np.pad(sizes, (0, spare)), uniforms)[:, None] ** 2
    # An estimate far beyond its error is a real gap, however alike the systems are in other directions.
    variances = np.maximum(variances, estimates**2 - (_MOST_SHRINKAGE * sizes) ** 2)
    totals, along = variances + sizes**2, normals @ axes.T
    return normals + (sizes * estimates / totals + along * (np.sqrt(variances / totals) - 1)) @ axes


def _prior_spreads(squares: Floats, sizes: Floats, uniforms: Floats) -> Floats:
    """Draws of τ under the prior density 1/√τ, from each direction's y² and s, in units of the largest s."""
    quiet = sizes < _QUIET
    if quiet.any() and squares[quiet].sum() < (2 * _QUIET) ** 2:
        # Means that are linear in one setting differ only as the errors would make them. That is no proof of a tie.
        squares, sizes = squares[~quiet], sizes[~quiet]
    spreads = np.geomspace(1e-3, _WIDEST * max(1.0, math.sqrt(squares.max())), _GRID)
    totals = spreads[:, None] ** 2 + sizes**2
    # On a geometric grid, that prior weighs each point by √τ. A flat one would take too few near-ties for ties.
    weights = special.softmax((np.log(spreads) - (np.log(totals) + squares / totals).sum(axis=1)) / 2)
    return spreads[np.minimum(np.searchsorted(np.cumsum(weights), uniforms), _GRID - 1)]


def _input_loadings(effects: InputEffects, systems: Ints) -> Floats:
    """The gradients (k, p), each shrunk by the share of its spread that is only noise in its estimate."""
    gradients = effects.gradients
    values = gradients.values[systems] - gradients.values[systems].mean(axis=0)
    spreads = (values**2).mean(axis=0)
    noise = gradients.error.loadings[systems].var(axis=0).sum() / values.shape[1]
    return values * np.sqrt(np.maximum(spreads - noise, 0) / np.where(spreads > 0, spreads, 1))


def _noise_loadings(loadings: Floats, dof: float) -> Floats:
    """The simulation error's loadings on its principal directions.

    With many systems, the sample covariance piles independent noise into some directions and leaves others empty,
    and the means' noise in those would pass for real gaps. So the smallest variances are replaced by their average,
    as far up as equal variances could explain them (the Marchenko–Pastur edge).
    """
    count, centred = len(loadings), loadings - loadings.mean(axis=0)
    directions, sizes, _ = np.linalg.svd(centred, full_matrices=count > _FEW_SYSTEMS)
    if count <= _FEW_SYSTEMS:
        return directions * sizes
    sizes, remaining = np.pad(sizes, (0, count - len(sizes))), np.arange(count, 0, -1)
    levels = np.sqrt(np.cumsum(sizes[::-1] ** 2)[::-1] / remaining)
    first = np.argmax(sizes <= _EDGE_MARGIN * levels * (1 + np.sqrt(remaining / dof)))
    sizes[first:] = levels[first]
    return directions * sizes
