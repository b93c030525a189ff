"""Comparing families on one sample, and choosing one."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from iouc.arrays import Floats
from iouc.errors import ArgumentError, DataError
from iouc.fitting.catalog import fit_family
from iouc.fitting.diagnostics import LEVEL
from iouc.fitting.goodness import p_value
from iouc.fitting.law import Estimate
from iouc.fitting.sample import Sample, checked_sample

_MEASUREMENTS = ("exponential", "gamma", "weibull", "lognormal", "normal", "beta")
_COUNTS = ("poisson", "negative-binomial", "geometric")

_AUTO_LEVEL = 0.5
_AUTO_AIC_GAP = 6.0
_MOST_TIED = 0.2


@dataclass(frozen=True)
class Candidate:
    """A family fitted to the sample."""

    found: Estimate
    aic: float


def rank_families(
    data: Any, families: Iterable[Any] | None = None, *, censored: Any = None, name: str | None = None
) -> pd.DataFrame:
    """Fit several families to `data`, and list them from the lowest AIC to the highest.

    The columns are `parameters` (their number), `loglik`, `aic`, `bic`, `p_value` and `rejected`. The p-value allows
    for estimated parameters, ties, counts and censoring. `rejected` is whether `fit` would warn about it.

    `families` holds anything that `fit` takes but "empirical" and "auto". By default it is every built-in family
    that suits the data. Those that could not be fitted are in ``table.attrs["skipped"]``, each with the reason.

    >>> rank_families([0, 0, 1, 0, 2, 7, 0, 1, 15, 3, 0, 0, 9, 1, 0, 26]).index[0]
    'negative-binomial'
    """
    sample = checked_sample(data, censored, name)
    chosen = _usual_families(sample) if families is None else _listed(families, sample)
    candidates, skipped = _fitted(sample, chosen)
    if not candidates:
        raise next(iter(skipped.values()))
    table = pd.DataFrame(
        [(len(each.found.theta), each.found.loglik, each.aic, p_value(sample, each.found)) for each in candidates],
        index=pd.Index([each.found.family for each in candidates], name="family"),
        columns=["parameters", "loglik", "aic", "p_value"],
    )
    table.insert(3, "bic", table["parameters"] * math.log(len(sample)) - 2 * table["loglik"])
    table["rejected"] = table["p_value"] < LEVEL
    table.attrs["skipped"] = {family: str(error) for family, error in skipped.items()}
    return table


def fit_auto(sample: Sample) -> Estimate:
    """The best family by AIC that the data do not reject, or else the empirical input."""
    candidates, skipped = _fitted(sample, _auto_families(sample))
    for candidate in candidates:
        if _is_trusted(candidate.aic - candidates[0].aic, p_value(sample, candidate.found)):
            return candidate.found
    if sample.columns or (sample.censored is None and not sample.is_text):
        return fit_family(sample, "empirical")
    if not candidates:
        raise next(iter(skipped.values()))
    return candidates[0].found  # censored data have no empirical form; `fit` warns if this one is clearly rejected


def _is_trusted(aic_above_best: float, p: float) -> bool:
    """The rule of "auto".

    The level is generous because the errors are unequal. Passing over a right family widens the intervals a little;
    keeping a wrong one breaks their guarantee. A family that another beats by far is also one that the data reject.
    """
    return p >= _AUTO_LEVEL and aic_above_best <= _AUTO_AIC_GAP


def _listed(families: Any, sample: Sample) -> list[Any]:
    listed = [families] if isinstance(families, str) or not isinstance(families, Iterable) else list(families)
    if not listed or any(isinstance(family, str) and family in ("empirical", "auto") for family in listed):
        raise ArgumentError(
            f'{sample.name}: families must list at least one family, and neither "empirical" nor "auto", '
            "which have no likelihood to rank."
        )
    return listed


def _fitted(sample: Sample, families: Iterable[Any]) -> tuple[list[Candidate], dict[str, DataError]]:
    """The fits by ascending AIC, and why the other families failed."""
    candidates, skipped = [], {}
    for family in families:
        try:
            found = fit_family(sample, family)
        except DataError as error:
            skipped[str(getattr(family, "name", family))] = error
        else:
            assert found.loglik is not None
            candidates.append(Candidate(found, 2 * len(found.theta) - 2 * found.loglik))
    return sorted(candidates, key=lambda candidate: candidate.aic), skipped


def _usual_families(sample: Sample) -> tuple[str, ...]:
    if sample.columns:
        return ("multivariate-normal",)
    if sample.is_text:
        _check_labels(sample)
        return ("categorical",)
    x = sample.numbers
    if not _are_counts(x):
        return _MEASUREMENTS
    if x.max() == 1:
        return ("bernoulli",)
    # A density can be ranked beside probabilities only if it changes little from one whole number to the next.
    return _COUNTS if _largest_tie(sample) > _MOST_TIED or x.std() < 3 else _COUNTS + _MEASUREMENTS


def _auto_families(sample: Sample) -> tuple[str, ...]:
    """As `_usual_families`, less those that would draw values unlike the data: fractions for counts, or no ties."""
    usual = _usual_families(sample)
    if sample.is_text:
        return usual
    if sample.columns:
        return () if any(map(_are_counts, sample.numbers.T)) else usual
    if _are_counts(sample.numbers):
        return tuple(family for family in usual if family not in _MEASUREMENTS)
    return () if sample.censored is None and _largest_tie(sample) > _MOST_TIED else usual


def _check_labels(sample: Sample) -> None:
    """Refuse to take a column of numbers for labels because of a stray "n/a", or because it was read as text."""
    numeric = pd.to_numeric(pd.Series(sample.values).astype(str).str.replace(",", "."), errors="coerce").notna()
    if numeric.mean() > 0.5:
        sample.refuse_text()


def _are_counts(x: Floats) -> bool:
    """Whole numbers from 0 up. If all are multiples of 10, say, they are rounded measurements instead."""
    whole = x.min() >= 0 and x.max() < 2**53 and (x == np.round(x)).all()
    return bool(whole and np.gcd.reduce(x.astype(np.int64)) == 1)


def _largest_tie(sample: Sample) -> float:
    """The share of the exact values that repeat the commonest one."""
    return float((sample.distinct[1].max() - 1) / len(sample.exact))
