"""KN and OCBA beside those of the sim-tools package, on the same outputs."""

import time

import numpy as np
import pandas as pd

from iouc import selection
from validation.selection import tables
from validation.selection.draws import generator, slippage

_DEPTH = 2_000
KN_PROBLEMS = {
    "slippage": (slippage(10, 0.5), np.ones(10)),
    "steps": (0.5 * np.arange(10), np.full(10, 1.5)),
    "slippage, unequal variances": (slippage(10, 0.5), np.tile([0.5, 1.5], 5)),
}
# sim-tools' OCBA takes the absolute value of a running mean, so its variances are right only for positive outputs.
OCBA_PROBLEMS = {
    "steps": (100.0 + np.arange(10), np.full(10, 6.0)),
    "steps, unequal variances": (100.0 + np.arange(10), np.tile([8.0, 3.0], 5)),
}
SPEED_PROBLEMS = {
    "slippage, delta 0.5": (slippage(100, 0.5), 0.5),
    "slippage, delta 0.2": (slippage(100, 0.2), 0.2),
    "steps of 0.01, delta 0.1": (0.01 * np.arange(100), 0.1),
}


class _Model:
    """A simulator in the form that sim-tools observes."""

    def __init__(self, output):
        self.output, self.runs = output, 0

    def register_observer(self, observer):
        self.observer = observer

    def simulate(self, design):
        self.runs += 1
        self.observer.feedback(self, design, self.output(design))


def _reader(outputs):
    """A function that gives each system's next outputs from a table, (depth, k)."""
    at = [0] * outputs.shape[1]

    def read(system, runs=None):
        start = at[system]
        at[system] += runs or 1
        return outputs[start, system] if runs is None else outputs[start : start + runs, system]

    return read


def _kn_results(outputs):
    from sim_tools.ovs.indifference_zone import KN

    model, one, many = _Model(_reader(outputs)), _reader(outputs), _reader(outputs)
    theirs = KN(model, 10, delta=0.5, alpha=0.05, n_0=20).solve()[0]
    options = {"goal": "max", "delta": 0.5, "seed": 0, "progress": False}
    scalar = selection.kn(lambda i, inputs, rng: one(i), range(10), **options)
    block = selection.kn(lambda i, inputs, rng: many(i, inputs.runs), range(10), vectorized=True, **options)
    return {
        "sim-tools": (theirs, model.runs),
        "iouc": (scalar.best, scalar.counts.sum()),
        "iouc, vectorised": (block.best, block.counts.sum()),
    }


def _ocba_results(outputs):
    from sim_tools.ovs.fixed_budget import OCBA

    model, read = _Model(_reader(outputs)), _reader(outputs)
    theirs = OCBA(model, 10, budget=500, delta=10, n_0=10, obj="min").solve()
    selector = selection.Selector(range(10), goal="min", allocation="ocba", budget=500, batch=10)
    while wanted := selector.ask():
        selector.tell({system: read(system, runs) for system, runs in wanted.items()})
    ours = selector.result()
    return {"sim-tools": (theirs, model.runs), "iouc": (ours.best, ours.counts.sum())}


def quality_cell(procedure, problem, count):
    problems, solve = (KN_PROBLEMS, _kn_results) if procedure == "KN" else (OCBA_PROBLEMS, _ocba_results)
    (means, sds), rng = problems[problem], generator("rival", procedure, problem)
    best = means.argmax() if procedure == "KN" else means.argmin()
    results = [solve(rng.normal(means, sds, (_DEPTH, 10))) for _ in range(count)]
    found = {program: np.array([result[program] for result in results]).T for program in results[0]}
    their_picks, their_runs = found["sim-tools"]
    return [
        {"procedure": procedure, "problem": problem, "program": program, "count": count}
        | {"correct": np.mean(picks == best), "runs": runs.mean()}
        | tables.mean_and_error(1.0 * (picks == best) - (their_picks == best), "correct_gain")
        | tables.mean_and_error(runs - their_runs, "extra_runs")
        for program, (picks, runs) in found.items()
    ]


def speed_cell(problem, count):
    """The two programs take turns, so that both meet the same load on the machine."""
    from sim_tools.ovs.indifference_zone import KN

    (means, delta), rng = SPEED_PROBLEMS[problem], generator("speed", problem)

    def theirs(_):
        model = _Model(lambda system: rng.normal(means[system]))
        KN(model, 100, delta=delta, alpha=0.05, n_0=20).solve()
        return model.runs

    def simulate(system, inputs, _):
        # Common random numbers would cancel this noise altogether, so both programs draw it from one generator.
        return rng.normal(means[system], 1, inputs.runs)

    def ours(seed):
        options = {"goal": "max", "delta": delta, "vectorized": True, "progress": False}
        return selection.kn(simulate, range(100), seed=seed, **options).counts.sum()

    ours(0)
    totals = {"their_seconds": 0.0, "their_runs": 0, "our_seconds": 0.0, "our_runs": 0}
    for seed in range(count):
        for whose, solve in (("their", theirs), ("our", ours)):
            start = time.process_time()
            totals[f"{whose}_runs"] += solve(seed) / count
            totals[f"{whose}_seconds"] += (time.process_time() - start) / count
    return {"problem": problem, "count": count} | totals


def quality_cells(count):
    kinds = (("KN", KN_PROBLEMS), ("OCBA", OCBA_PROBLEMS))
    return [(quality_cell, (procedure, problem, count)) for procedure, problems in kinds for problem in problems]


def speed_cells(count):
    return [(speed_cell, (problem, count)) for problem in SPEED_PROBLEMS]


def shown(table):
    ours = table["program"] != "sim-tools"
    columns = {
        "correct": table["correct"].map("{:.3f}".format),
        "above sim-tools": np.where(ours, tables.with_error(table, "correct_gain", "+.3f"), ""),
        "runs": table["runs"].map("{:,.1f}".format),
        "runs above sim-tools": np.where(ours, tables.with_error(table, "extra_runs", "+.1f"), ""),
    }
    return table[["procedure", "problem", "program"]].assign(**columns)


def shown_speed(table):
    columns = {"problem": table["problem"]}
    for whose, program in (("their", "sim-tools"), ("our", "iouc")):
        seconds, runs = table[f"{whose}_seconds"], table[f"{whose}_runs"]
        columns[f"{program}: runs"] = runs.map("{:,.0f}".format)
        columns[f"{program}: µs a run"] = (1e6 * seconds / runs).map("{:.1f}".format)
    return pd.DataFrame(columns | {"faster by": (table["their_seconds"] / table["our_seconds"]).map("{:.1f}×".format)})
