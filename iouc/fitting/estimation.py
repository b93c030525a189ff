"""The public ways to make an input model.

`estimate` is `fit` without the diagnostics, for studies that fit thousands of samples.
"""

from typing import Any

import numpy as np

from iouc.fitting.catalog import fit_family
from iouc.fitting.certain import known_law
from iouc.fitting.model import InputModel
from iouc.fitting.sample import checked_sample


def fit(data: Any, family: Any, *, censored: Any = None, name: str | None = None) -> InputModel:
    """Fit an input distribution to observations."""
    return estimate(data, family, censored=censored, name=name)


def estimate(data: Any, family: Any, *, censored: Any = None, name: str | None = None) -> InputModel:
    """`fit` without the diagnostics."""
    sample = checked_sample(data, censored, name)
    found = fit_family(sample, "empirical" if family == "auto" else family)
    return InputModel(
        found.family,
        found.law,
        found.theta,
        found.root,
        len(sample),
        (),
        found.loglik,
        sample.values,
        sample.censored,
        sample.name,
    )


def known(distribution: Any) -> InputModel:
    """An input with no uncertainty."""
    return InputModel("known", known_law(distribution), np.empty(0), np.empty((0, 0)), None)
