"""Adaptive stopping beside a fixed budget of the same mean size, on the same problems and outputs."""

import math

import numpy as np
import pandas as pd

from iouc.selection import OpportunityCostTarget, ProbabilityTarget, SamplingCost
from iouc.selection.bayes.loop import Loop
from validation.selection import budgets, tables
from validation.selection.draws import NormalSource, generator

_BATCH = 20
STOPS = {
    "probability 0.9": ProbabilityTarget(0.9),
    "probability 0.95 within 0.2": ProbabilityTarget(0.95, delta=0.2),
    "opportunity cost 0.02": OpportunityCostTarget(0.02),
    "0.0001 a run": SamplingCost(0.0001),
}


def _stopped(replication, **options):
    rng = generator("stopping", replication)
    truth = budgets.configuration("random", rng)
    source = NormalSource(truth, rng)
    loop = Loop(source.names, 1.0, allocation="ll", batch=_BATCH, **options)
    found = loop.run(source)
    shortfall = truth.means.max() - truth.means[found.best]
    return source.counts.sum(), shortfall, found.probability_correct, found.opportunity_cost


def cell(name, count):
    runs, adaptive, promised, expected = np.array([_stopped(i, stop=STOPS[name], budget=3_000) for i in range(count)]).T
    budget = math.ceil(runs.mean())
    fixed = np.array([_stopped(i, budget=budget)[1] for i in range(count)])
    return {
        "stop": name,
        "count": count,
        "runs": runs.mean(),
        "correct": np.mean(adaptive == 0),
        "fixed_correct": np.mean(fixed == 0),
        "posterior_correct": promised.mean(),
        "cost": adaptive.mean(),
        "fixed_cost": fixed.mean(),
        "posterior_cost": expected.mean(),
        **tables.mean_and_error(1.0 * (adaptive == 0) - (fixed == 0), "correct_gain"),
        **tables.mean_and_error(fixed - adaptive, "cost_saved"),
    }


def cells(count):
    return [(cell, (name, count)) for name in STOPS]


def shown(table):
    def versus(name, spec):
        return [
            f"{own:{spec}} / {fixed:{spec}}" for own, fixed in zip(table[name], table[f"fixed_{name}"], strict=True)
        ]

    columns = {
        "stop at": table["stop"],
        "mean runs": table["runs"].map("{:,.0f}".format),
        "correct: adaptive / fixed": versus("correct", ".3f"),
        "gain": tables.with_error(table, "correct_gain", "+.3f"),
        "cost: adaptive / fixed": versus("cost", ".4f"),
        "saving": tables.with_error(table, "cost_saved", "+.4f"),
        "reported: correct, cost": [
            f"{row.posterior_correct:.3f}, {row.posterior_cost:.4f}" for row in table.itertuples()
        ],
    }
    return pd.DataFrame(columns)
