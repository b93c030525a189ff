"""Spend a simulation budget to pick one system, taking the fitted inputs as true.

With a guarantee: `kn`, `nsgs`, `rinott`, `bechhofer`, `gupta`. On a budget or a posterior target: `ocba`,
`knowledge_gradient`, `bayesian`, and `Selector` for a simulator outside Python. For a decision taken once:
`most_likely`. Each gives a `Selection`, whose `confirm()` allows for the uncertainty in the inputs.
"""

from iouc.selection.bayes.beliefs import CorrelatedBelief, NormalBelief, NormalGammaBelief
from iouc.selection.bayes.procedures import bayesian, knowledge_gradient, ocba
from iouc.selection.bayes.selector import Selector
from iouc.selection.bayes.stopping import OpportunityCostTarget, ProbabilityTarget, SamplingCost
from iouc.selection.constants import bechhofer_constant, gupta_constant, rinott_constant
from iouc.selection.guaranteed import bechhofer, gupta, kn, nsgs, rinott
from iouc.selection.likely import most_likely
from iouc.selection.multinomial import multinomial_sample_size
from iouc.selection.result import Selection

__all__ = [
    "CorrelatedBelief",
    "NormalBelief",
    "NormalGammaBelief",
    "OpportunityCostTarget",
    "ProbabilityTarget",
    "SamplingCost",
    "Selection",
    "Selector",
    "bayesian",
    "bechhofer",
    "bechhofer_constant",
    "gupta",
    "gupta_constant",
    "kn",
    "knowledge_gradient",
    "most_likely",
    "multinomial_sample_size",
    "nsgs",
    "ocba",
    "rinott",
    "rinott_constant",
]
