"""Find candidates in a range that is too large to list, and hand them to a comparison.

Over the whole range: `explore`, `bayesian`. From a start: `kiefer_wolfowitz`, `robbins_monro`, `quasi_gradient`,
`spsa`, `response_surface`. With hindsight: `retrospective`, `sample_average`. Slopes alone: `finite_difference`,
`pathwise`, `likelihood_ratio`.
"""

from iouc.search.approximation import kiefer_wolfowitz, quasi_gradient, robbins_monro, spsa
from iouc.search.averaging import SampleAverage, sample_average
from iouc.search.bayes import bayesian
from iouc.search.divergence import DivergenceError
from iouc.search.exploration import explore
from iouc.search.gradients import Gradient, finite_difference, likelihood_ratio, pathwise
from iouc.search.hindsight import Retrospective, retrospective
from iouc.search.result import Search
from iouc.search.surface import response_surface

__all__ = [
    "DivergenceError",
    "Gradient",
    "Retrospective",
    "SampleAverage",
    "Search",
    "bayesian",
    "explore",
    "finite_difference",
    "kiefer_wolfowitz",
    "likelihood_ratio",
    "pathwise",
    "quasi_gradient",
    "response_surface",
    "retrospective",
    "robbins_monro",
    "sample_average",
    "spsa",
]
