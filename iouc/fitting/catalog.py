"""From what a user passes as `family` to the estimate."""

from typing import Any

from iouc.checks import suggestion
from iouc.errors import ArgumentError
from iouc.fitting import continuous, counts
from iouc.fitting.categorical import fit_categorical
from iouc.fitting.empirical import fit_empirical
from iouc.fitting.family import BuiltIn, Family
from iouc.fitting.law import Estimate
from iouc.fitting.likelihood import irregular, maximum_likelihood
from iouc.fitting.multinormal import fit_multinormal
from iouc.fitting.sample import Sample
from iouc.fitting.scipy_family import is_scipy_family, scipy_family

BUILT_IN: dict[str, BuiltIn] = {
    family.name: family
    for family in (
        continuous.Exponential(),
        continuous.Gamma(),
        continuous.Weibull(),
        continuous.Lognormal(),
        continuous.Normal(),
        continuous.Beta(),
        counts.Poisson(),
        counts.NegativeBinomial(),
        counts.Geometric(),
        counts.Bernoulli(),
    )
}
_OTHERS = {"categorical": fit_categorical, "multivariate-normal": fit_multinormal, "empirical": fit_empirical}
FAMILIES = (*BUILT_IN, *_OTHERS, "auto")
"""Every name that `fit` takes."""

_IRREGULAR = ("uniform", "triangular", "pert", "pareto")
_OTHER_NAMES = {"gaussian": "normal", "nbinom": "negative-binomial", "mvn": "multivariate-normal", "exp": "exponential"}


def resolved(family: Any, name: str) -> Any:
    """`family` as a `Family`, a SciPy distribution or, if it is neither, one of `FAMILIES`."""
    if isinstance(family, str):
        if family in FAMILIES:
            return BUILT_IN.get(family, family)
        near = suggestion(_OTHER_NAMES.get(family.lower(), family), FAMILIES)
        listed = ", ".join(f'"{option}"' for option in FAMILIES)
        raise ArgumentError(
            f"{name}: unknown family {family!r}.{near} Choose from {listed}, or pass a scipy.stats distribution."
        )
    if isinstance(family, type) and issubclass(family, Family):
        try:
            return family()
        except TypeError as error:
            raise ArgumentError(f"{name}: the family {family.__name__} cannot be used as it is: {error}.") from error
    if isinstance(family, Family) or is_scipy_family(family):
        return family
    if hasattr(family, "rvs") and not callable(family):
        raise ArgumentError(
            f"{name}: that distribution is frozen, so it has nothing left to fit. Pass it without parameters, as in "
            "scipy.stats.gamma, or use iouc.known for an input with no uncertainty."
        )
    if type(family).__name__ == "multivariate_normal_gen":
        return "multivariate-normal"
    raise ArgumentError(
        f'{name}: family must be a name such as "gamma", a univariate scipy.stats distribution such as '
        f"scipy.stats.fisk, or a subclass of iouc.Family, not {type(family).__name__}."
    )


def fit_family(sample: Sample, family: Any) -> Estimate:
    """Fit any family but "auto"."""
    if isinstance(family, str) and family in _IRREGULAR:
        raise irregular(sample, family)
    family = resolved(family, sample.name)
    if isinstance(family, str):
        return _OTHERS[family](sample)
    if family is BUILT_IN["bernoulli"]:
        _check_both_outcomes(sample)
    return maximum_likelihood(sample, family if isinstance(family, Family) else scipy_family(family, sample))


def _check_both_outcomes(sample: Sample) -> None:
    for outcome in (0, 1):
        if (sample.values == outcome).all():
            raise sample.error(
                f"all {len(sample):,} values are {outcome}. With constant data the estimate is on the boundary, at "
                f"p = {outcome}, where its error is not normal. Collect data until both outcomes occur, or try a "
                f"cautious p with iouc.known: the other outcome's chance may be up to {min(3 / len(sample), 1):.2g}."
            )
