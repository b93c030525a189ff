"""Maximum-likelihood estimates for one column of numbers, with right censoring."""

import math

import numpy as np

from iouc.arrays import Floats
from iouc.errors import ArgumentError, DataError
from iouc.fitting.family import BuiltIn, Family, FamilyLaw
from iouc.fitting.law import Estimate
from iouc.fitting.maximize import NoMaximum, Objective, maximize
from iouc.fitting.sample import Sample

_WAY_OUT = 'Use "empirical", or correct the data.'


def maximum_likelihood(sample: Sample, family: Family) -> Estimate:
    """Fit `family`, with the covariance from the observed information."""
    law = FamilyLaw(family)
    if sample.columns:
        raise sample.error(
            f"{_a(law.label)} describes one column, but the data have {len(sample.columns)}. "
            'Pick one, or keep the rows together with "empirical" or "multivariate-normal".'
        )
    if family.discrete:
        _check_whole(sample, law)
    loglik = _log_likelihood(sample, law)
    with np.errstate(all="ignore"):
        try:
            if isinstance(family, BuiltIn):
                theta, root = _built_in(sample, law, family, loglik)
            else:
                theta, root = _general(sample, law, loglik)
        except NoMaximum:
            simpler = '"poisson"' if family.discrete else '"exponential"'
            raise sample.error(
                f"the {law.label} likelihood has no peak for these data: the estimate is on the boundary of the "
                "parameters' range, where its error is not normal. "
                + ('Use "empirical"' if sample.censored is None else "Collect more uncensored values")
                + f", or use a simpler family such as {simpler}."
            ) from None
        return Estimate(law.label, law, theta, root, loglik(theta))


def irregular(sample: Sample, label: str) -> DataError:
    """The error for a family whose estimate is not asymptotically normal."""
    return sample.error(
        f"the range of {_a(label)} depends on its parameters, so the estimate's error is not normal and the intervals "
        'would not hold. Use "empirical". If you know the end points, subtract the lower one and fit "gamma", or '
        'scale the data to (0, 1) and fit "beta". If you know the whole distribution, use iouc.known.'
    )


def check_support(sample: Sample, label: str, low: float, high: float, includes_ends: bool) -> None:
    """Refuse values that the family cannot produce."""
    x, rest = sample.numbers, f", which {_a(label)} cannot produce. {_WAY_OUT}"
    if includes_ends:
        sample.refuse(x < low, f"below {low:g}", rest)
        sample.refuse(x > high, f"above {high:g}", rest)
    else:
        sample.refuse(x <= low, f"{low:g} or less", rest)
        sample.refuse(x >= high, f"{high:g} or more", rest)


def _check_whole(sample: Sample, law: FamilyLaw) -> None:
    sample.refuse(
        sample.numbers != np.round(sample.numbers),
        "fractional",
        f', but {_a(law.label)} gives only whole numbers. Use a continuous family such as "gamma", or "empirical".',
    )


def _log_likelihood(sample: Sample, law: FamilyLaw) -> Objective:
    exact = sample.exact
    bounds = None if sample.censored is None else np.unique(sample.numbers[sample.censored], return_counts=True)

    def loglik(theta: Floats) -> float:
        total = float(np.sum(law.logpdf(exact, theta)))
        if bounds is not None:
            total += float(np.sum(law.log_at_least(bounds[0], theta) * bounds[1]))
        return total if math.isfinite(total) else -math.inf

    return loglik


def _built_in(sample: Sample, law: FamilyLaw, family: BuiltIn, loglik: Objective) -> tuple[Floats, Floats]:
    check_support(sample, law.label, *family.support, family.includes_ends)
    solution = family.solve(sample)
    params = family.start(sample.numbers) if solution is None else solution[0]
    if not all(link.holds(value) for link, value in zip(law.links.values(), params, strict=True)):
        raise NoMaximum
    theta = law.links.unconstrained(params)
    return maximize(loglik, theta) if solution is None else (theta, solution[1])


def _general(sample: Sample, law: FamilyLaw, loglik: Objective) -> tuple[Floats, Floats]:
    start = _checked_start(sample, law)
    moving = _moving_ends(law, start, 0.01 * np.diag(np.abs(start) + 1))
    if loglik(start) == -math.inf:
        if any(_is_abrupt(law, start, end) for end in moving):
            raise irregular(sample, law.label)
        impossible = ~np.isfinite(law.logpdf(sample.numbers, start))
        sample.refuse(impossible, "impossible", f" under {_a(law.label)} at its starting estimate. {_WAY_OUT}")
        raise NoMaximum
    try:
        theta, root = maximize(loglik, start)
    except NoMaximum:
        if moving:
            raise irregular(sample, law.label) from None
        raise
    if any(_is_abrupt(law, theta, end) for end in _moving_ends(law, theta, root)):
        raise irregular(sample, law.label)
    return theta, root


def _checked_start(sample: Sample, law: FamilyLaw) -> Floats:
    values = np.ravel(np.asarray(law.family.start(sample.numbers.copy()), float))
    if len(values) != len(law.names) or not all(map(lambda link, x: link.holds(x), law.links.values(), values)):
        raise ArgumentError(
            f"{sample.name}: start() of the family {law.label} must return a value inside the range of each of "
            f"{', '.join(law.names)}, but returned {values.tolist()}."
        )
    theta = law.links.unconstrained(values)
    if hasattr(law.dist(theta), "logpmf") != law.family.discrete and not hasattr(law.dist(theta), "icdf"):
        raise ArgumentError(
            f"{sample.name}: the family {law.label} has discrete = {law.family.discrete}, which its distribution "
            f"contradicts. Set discrete = {not law.family.discrete}."
        )
    return theta


def _moving_ends(law: FamilyLaw, theta: Floats, axes: Floats) -> list[int]:
    """Which ends of the support (0 the lower, 1 the upper) are finite and depend on the parameters."""
    ends = np.array([law.dist(point).support() for point in (theta, *(theta + 0.1 * axes.T))], float)
    return [end for end in (0, 1) if np.isfinite(ends[0, end]) and (ends[1:, end] != ends[0, end]).any()]


def _is_abrupt(law: FamilyLaw, theta: Floats, end: int) -> bool:
    """Whether the mass within d of an end is of order d² or more, which makes the information about it infinite."""
    if law.family.discrete:
        return True
    frozen, masses = law.dist(theta), np.array([1e-4, 1e-6])
    points = law.family.quantile(1 - masses if end else masses, *law.links.split(theta))
    far, near = np.abs(points - frozen.support()[end])
    return not far < 9.5 * near  # 100 times the mass lies within 10 times the distance if the power is exactly 2


def _a(label: str) -> str:
    return f"an {label}" if label[0] in "aeio" else f"a {label}"
