"""Warnings that an assumption behind a fit is in doubt."""

import numpy as np

from iouc.arrays import Floats
from iouc.fitting import order
from iouc.fitting.categorical import CategoricalLaw, coded
from iouc.fitting.family import FamilyLaw
from iouc.fitting.goodness import exposures, p_value, watched_until
from iouc.fitting.law import Estimate
from iouc.fitting.sample import Sample

LEVEL = 0.02
"""The level of each test. False alarms must stay under 5%, and the p-values are approximate."""
FEW = 20

_COMMON_LABELS = 5
_WIDEST_LOG_ERROR = 1.5


def diagnose(sample: Sample, found: Estimate) -> list[str]:
    """Every warning about this fit, without the input's name."""
    exact = len(sample) - (0 if sample.censored is None else int(sample.censored.sum()))
    return [
        *few_observations(len(sample), exact),
        *_rejected(sample, found),
        *_near_boundary(found),
        *_censoring_convention(sample, found),
        *_not_independent(sample, found),
    ]


def few_observations(size: int, exact: int) -> list[str]:
    """The warning for a sample with fewer than 20 uncensored values."""
    if exact >= FEW:
        return []
    count = f"there are only {size} observations" if exact == size else f"only {exact} of {size} values are uncensored"
    return [
        f"{count}. With fewer than {FEW}, the intervals may cover less often than stated, and a wrong family is hard "
        "to detect. Collect more data, or treat close results as open."
    ]


def _rejected(sample: Sample, found: Estimate) -> list[str]:
    p = p_value(sample, found)
    if not p < LEVEL:
        return []
    way_out = 'Use "empirical", or see' if sample.censored is None else "See"
    return [
        f"the data reject the {found.family} family ({_shown(p)}). The intervals assume that the family is right, "
        f"and can be confidently wrong if it is not. {way_out} iouc.rank_families for a family that fits better."
    ]


def _near_boundary(found: Estimate) -> list[str]:
    """A shape that the data barely limit. Scales are left out: theirs is wide whenever the data span many decades."""
    if not isinstance(found.law, FamilyLaw):
        return []
    errors = np.linalg.norm(found.root, axis=1)
    for (name, link), error in zip(found.law.links.items(), errors, strict=True):
        if error > _WIDEST_LOG_ERROR and name != "scale" and np.isfinite([link.low, link.high]).any():
            simpler = '"poisson"' if found.family == "negative-binomial" else "a family with fewer parameters"
            return [
                f"the data barely limit the parameter {name} of the {found.family} family (its standard error on the "
                f"log scale is {error:.2g}), so the estimate is close to the boundary and its error is far from "
                f'normal. Use {simpler} or "empirical", or collect more data.'
            ]
    return []


def _censoring_convention(sample: Sample, found: Estimate) -> list[str]:
    if sample.censored is None or not (isinstance(found.law, FamilyLaw) and found.law.family.discrete):
        return []
    limits = np.unique(sample.numbers[sample.censored])
    if len(limits) > 1 or sample.exact.max() != limits[0]:
        return []
    limit = int(limits[0])
    return [
        f"{limit} is recorded both as an exact count and as the only censored one. A censored {limit} is read as "
        f'"at least {limit}". If it means "more than {limit}", record it as {limit + 1}.'
    ]


def _not_independent(sample: Sample, found: Estimate) -> list[str]:
    series = _series(sample, found)
    for where, values in series.items():
        if order.is_sorted(values):
            return [
                f"the values{where} are in sorted order. If they were recorded so, they drift: running totals such as "
                "arrival times need their differences fitted instead. If they were sorted later, pass them in their "
                "original order, so that drift and serial correlation can be checked."
            ]
    if sample.censored is not None and isinstance(found.law, FamilyLaw):
        scores = {"": _censored_scores(sample, found, found.law)}
    else:
        scores = {where: order.rank_scores(values) for where, values in series.items()}
    return _drifting(scores) + _correlated(scores) if len(sample) >= 8 else []


def _series(sample: Sample, found: Estimate) -> dict[str, Floats]:
    """The series to test, keyed by the words that say which it is."""
    if isinstance(found.law, CategoricalLaw):
        codes, labels = coded(sample.values)
        common = np.argsort(-np.bincount(codes), kind="stable")[: 1 if len(labels) == 2 else _COMMON_LABELS]
        return {f" (whether each is {found.law.names[code]!r})": (codes == code).astype(float) for code in common}
    if sample.columns:
        return {f" of column {name!r}": x for name, x in zip(sample.columns, sample.numbers.T, strict=True)}
    return {"": sample.numbers}


def _censored_scores(sample: Sample, found: Estimate, law: FamilyLaw) -> Floats:
    """Hazard run less failures seen. Its mean is 0 even where the censoring times drift, as with staggered starts."""
    with np.errstate(all="ignore"):
        hazard = exposures(sample, law, found.theta, watched_until(sample, law))[0]
    return order.standardised(np.minimum(hazard, 10) + sample.censored - 1)


def _drifting(scores: dict[str, Floats]) -> list[str]:
    (p, trend), where = min((order.drift(values), where) for where, values in scores.items())
    p *= len(scores)
    if not p < LEVEL:
        return []
    course = "change level part of the way" if abs(trend) < 0.05 else "tend to rise" if trend > 0 else "tend to fall"
    return [
        f"the values{where} drift: in the order given, they {course} ({_shown(p)}). One distribution may not describe "
        "both the early and the late ones. Fit only the period that resembles the future, or remove the trend first."
    ]


def _correlated(scores: dict[str, Floats]) -> list[str]:
    (p, lag, correlation), where = min((order.serial_correlation(values), where) for where, values in scores.items())
    p *= len(scores)
    if not p < LEVEL:
        return []
    return [
        f"the values{where} are serially correlated ({correlation:.2f} at lag {lag}, {_shown(p)}). The fit and the "
        "simulation treat them as independent, so the intervals may be too narrow. Fit totals over longer periods, "
        "give each part of a cycle (such as each weekday) its own input, or keep only values that are far apart."
    ]


def _shown(p: float) -> str:
    return "p < 0.0001" if p < 1e-4 else f"p = {p:.2g}"
