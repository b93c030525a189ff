"""Correct selection and opportunity cost against the budget, for each allocation rule and belief."""

import numpy as np
import pandas as pd

from iouc.selection import CorrelatedBelief, NormalBelief
from iouc.selection.bayes.allocation import RULES
from iouc.selection.bayes.loop import Loop
from validation.selection import tables
from validation.selection.draws import Configuration, NormalSource, generator

BUDGETS = (100, 150, 200, 300, 400, 500, 600)
SMOOTH_BUDGETS = (10, 20, 30, 40, 60, 80)
_POSITIONS = np.linspace(0, 1, 30)
_SMOOTH_NOISE = 0.5


def _smooth_belief(length):
    return CorrelatedBelief.smooth(_POSITIONS, mean=0, prior_sd=1, length=length, sd=_SMOOTH_NOISE)


def configuration(problem, rng):
    if problem == "steps":
        return Configuration(rng.permutation(10).astype(float), 6.0)
    if problem == "random":
        return Configuration(rng.standard_normal(10), rng.uniform(1, 5, 10))
    # A fixed curve with two peaks, so that no belief is right by construction.
    return Configuration(np.sin(9 * _POSITIONS) + _POSITIONS - 0.6, _SMOOTH_NOISE)


BELIEFS = {
    "independent": NormalBelief(mean=0, prior_sd=1, sd=_SMOOTH_NOISE),
    "correlated, length 0.05": _smooth_belief(0.05),
    "correlated, length 0.15": _smooth_belief(0.15),
    "correlated, length 0.45": _smooth_belief(0.45),
}


def shortfalls(problem, budgets, replication, **options):
    """How far the selected system's true mean is below the best at each budget; then the probability of correct
    selection that the result reports, and whether it warns. The allocation rules see the same outputs.
    """
    rng = generator("budget", problem, replication)
    truth = configuration(problem, rng)
    if isinstance(options.get("belief"), NormalBelief):
        rng.shuffle(truth.means)  # it tries unseen systems in order, so the peak's place would decide its early figures
    source = NormalSource(truth, rng)
    loop, found = Loop(source.names, 1.0, budget=budgets[-1], **options), []
    for budget in budgets:
        while source.counts.sum() < budget:
            loop.tell(source.each(loop.ask()))
        found.append(truth.means.max() - truth.means[loop.posterior.mean.argmax()])
    outcome = loop.outcome()
    return [*found, outcome.probability_correct, bool(outcome.warnings)]


def curve_cell(problem, rule, count):
    if problem == "smooth":
        budgets, options = SMOOTH_BUDGETS, {"belief": BELIEFS[rule], "allocation": "knowledge-gradient", "batch": 1}
    else:
        budgets, options = BUDGETS, {"allocation": rule, "batch": 10}
    *losses, reported, warned = np.array([shortfalls(problem, budgets, i, **options) for i in range(count)]).T
    return [
        {"problem": problem, "rule": RULES[rule][0] if rule in RULES else rule, "budget": budget, "count": count}
        | tables.mean_and_error(values == 0, "correct")
        | tables.mean_and_error(values, "cost")
        | ({"reported": reported.mean(), "warned": warned.mean()} if budget == budgets[-1] else {})
        for budget, values in zip(budgets, losses, strict=True)
    ]


def allocation_cells(count):
    return [(curve_cell, (problem, rule, count)) for problem in ("steps", "random") for rule in RULES]


def belief_cells(count):
    return [(curve_cell, ("smooth", belief, count)) for belief in BELIEFS]


def shown(table):
    """The figures at the largest budget."""
    last = table[table["budget"] == table["budget"].max()]
    columns = {
        "problem": last["problem"],
        "rule": last["rule"],
        "correct selection": tables.with_error(last, "correct", ".3f"),
        "opportunity cost": tables.with_error(last, "cost", ".4f"),
        "reported probability": last["reported"].map("{:.3f}".format),
        "warned": last["warned"].map("{:.3f}".format),
    }
    return pd.DataFrame(columns)


def shown_rules(table):
    return shown(table).drop(columns="warned")


def shown_beliefs(table):
    return shown(table).drop(columns="problem").rename(columns={"rule": "belief"})


def draw(table, path):
    from matplotlib import pyplot, ticker

    problems = table["problem"].unique()
    figure, grid = pyplot.subplots(
        len(problems), 2, figsize=(9, 3.3 * len(problems)), squeeze=False, layout="constrained"
    )
    for (left, right), problem in zip(grid, problems, strict=True):
        curves = table[table["problem"] == problem].groupby("rule", sort=False)
        for place, (rule, curve) in enumerate(curves):
            style = {"color": f"C{place - 1}" if place else "black", "marker": "os^vDx"[place], "markersize": 4}
            for ax, measure in ((left, "correct"), (right, "cost")):
                ax.errorbar(curve["budget"], curve[measure], curve[f"{measure}_se"], label=rule, linewidth=1.2, **style)
        left.set(title=problem, xlabel="runs", ylabel="probability of correct selection")
        right.set(title=problem, xlabel="runs", ylabel="expected opportunity cost", yscale="log")
        right.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        right.yaxis.set_major_formatter("{x:g}")
        right.yaxis.set_minor_formatter(ticker.NullFormatter())
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=6, frameon=False)
    figure.savefig(path, dpi=100)
    pyplot.close(figure)
