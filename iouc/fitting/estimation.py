"""The ways to make an input model.

`estimate` is `fit` without the diagnostics, for studies that fit thousands of samples.
"""

from typing import Any

import numpy as np

from iouc.errors import warn
from iouc.fitting.catalog import fit_family
from iouc.fitting.certain import known_law
from iouc.fitting.diagnostics import diagnose
from iouc.fitting.law import Estimate
from iouc.fitting.model import InputModel
from iouc.fitting.ranking import fit_auto
from iouc.fitting.sample import Sample, checked_sample


def fit(data: Any, family: Any, *, censored: Any = None, name: str | None = None) -> InputModel:
    """Fit an input distribution to observations, and measure how uncertain the fit is.

    `data` is a list, array or Series in the order observed, or a DataFrame with a row for each observation.

    `family` is one of:

    - "exponential", "gamma", "weibull", "lognormal", "normal" or "beta", for measurements;
    - "poisson", "negative-binomial", "geometric" or "bernoulli", for counts;
    - "categorical", for labels, or "multivariate-normal", for several columns;
    - "empirical", which assumes no family, for one column or several;
    - "auto": the best by AIC among the families that the data do not reject, or else "empirical";
    - a `scipy.stats` distribution that is not frozen, or a subclass of `Family`.

    `censored` is True for each observation whose true value is at least the recorded one. `name` starts every error
    and warning, and defaults to the name of the Series.

    Warns if the data reject the family, drift, are serially correlated, or number fewer than 20.

    >>> model = fit([2, 0, 3, 1, 4, 2, 2, 5, 1, 3, 0, 2, 4, 3, 1, 2, 6, 2, 3, 4], "poisson")
    >>> model
    <InputModel: poisson, fitted to 20 observations; mean = 2.5 ± 0.35>
    """
    sample = checked_sample(data, censored, name)
    found = _estimated(sample, family)
    notes = tuple(f"{sample.name}: {note}" for note in diagnose(sample, found))
    for note in notes:
        warn(note)
    return _model(sample, found, notes)


def estimate(data: Any, family: Any, *, censored: Any = None, name: str | None = None) -> InputModel:
    """`fit` without the diagnostics: the same model, with no warnings."""
    sample = checked_sample(data, censored, name)
    return _model(sample, _estimated(sample, family), ())


def known(distribution: Any) -> InputModel:
    """An input with no uncertainty, from a frozen SciPy distribution of one variable or several.

    >>> from scipy import stats
    >>> known(stats.uniform(2, 3))
    <InputModel: known uniform(loc=2, scale=3)>
    """
    return InputModel("known", known_law(distribution), np.empty(0), np.empty((0, 0)), None, name="input")


def _estimated(sample: Sample, family: Any) -> Estimate:
    return fit_auto(sample) if isinstance(family, str) and family == "auto" else fit_family(sample, family)


def _model(sample: Sample, found: Estimate, notes: tuple[str, ...]) -> InputModel:
    return InputModel(
        family=found.family,
        law=found.law,
        theta=found.theta,
        root=found.root,
        size=len(sample),
        warnings=notes,
        loglik=found.loglik,
        data=sample.values,
        censored=sample.censored,
        name=sample.name,
    )
