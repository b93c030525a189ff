"""Check the forecasts of `advise()` by really collecting that much more.

Each repetition makes a study, asks for advice, and then makes the study again with 2, 4 and 10 times the data (keeping
the first observations) or the runs. The target is a mean forecast within 25% of the mean subset size found.

    python -m validation.advice [--quick]
"""

import argparse
import warnings
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
import pandas as pd

import iouc
from iouc import problems
from iouc.report.recommendation import worst_shortfall
from validation.cells import cached
from validation.pages import RESULTS, markdown, publish

ALPHA = 0.1
METHODS = ("all-in", "joint")
MULTIPLES = (2, 4, 10)
TARGET = 0.25
LARGEST_MULTIPLE = 30
SEED = 2024
LARGE = {
    "newsvendor of 100": lambda: problems.newsvendor(np.linspace(60, 225, 100).round(2).tolist()),
    "tied of 60": lambda: problems.tied(60),
}


@dataclass(frozen=True)
class Cell:
    problem: str
    size: int
    replications: int
    repetitions: int
    options: tuple[str, ...]
    sampling: str = "paired"

    @property
    def label(self):
        return f"{self.problem}, m={self.size}, n={self.replications}" + ", independent" * (self.sampling != "paired")

    @property
    def key(self):
        return f"{self.label} {self.repetitions} {' '.join(self.options)}"


CELLS = (
    Cell("newsvendor", 20, 200, 40, ("data on demand",)),
    Cell("newsvendor", 100, 200, 40, ("data on demand", "replications")),
    Cell("newsvendor", 50, 100, 40, ("data on demand", "perturbed runs"), "independent"),
    Cell("queue", 20, 100, 40, ("all data",)),
    Cell("queue", 100, 100, 40, ("data on gap", "all data", "replications")),
    Cell("inventory", 20, 100, 30, ("data on demand", "replications")),
    Cell("inventory", 100, 100, 30, ("data on demand", "replications", "perturbed runs")),
    Cell("spread", 20, 200, 40, ("all data",)),
    Cell("spread", 100, 200, 40, ("data on x1", "all data", "replications")),
    Cell("spread", 1000, 100, 40, ("all data", "replications")),
    Cell("tied", 100, 200, 25, ("all data", "everything")),
    Cell("tied", 10000, 100, 25, ("replications",)),
    Cell("newsvendor of 100", 100, 100, 10, ("data on demand",)),
    Cell("tied of 60", 100, 100, 8, ("all data",)),
)
ENDING_CELLS = (
    Cell("newsvendor", 100, 50, 30, ()),
    Cell("queue", 100, 50, 30, ()),
    Cell("inventory", 100, 50, 20, ()),
    Cell("spread", 100, 100, 30, ()),
)


@cache
def problem_named(name):
    return LARGE[name]() if name in LARGE else getattr(problems, name)()


def study(cell, number, option=None, times=1):
    """Repetition `number` of the cell's study, with `times` as much of `option` (a row of the advice's table)."""
    problem, inputs = problem_named(cell.problem), {}
    for place, (name, truth) in enumerate(problem.truth.items()):
        size = round(cell.size * (times if option in (f"data on {name}", "all data", "everything") else 1))
        # By inversion, so that a larger sample starts with the smaller one.
        data = truth.ppf(np.random.default_rng([SEED, cell.size, number, place]).random(size))
        inputs[name] = iouc.fit(data, problem.families[name])
    bootstrap = None
    if option in ("perturbed runs", "everything"):
        bootstrap = round(times * iouc.design(problem.systems, inputs, sampling=cell.sampling, seed=0).bootstrap)
    return iouc.compare(
        problem.simulate_block,
        problem.systems,
        inputs,
        goal=problem.goal,
        alpha=ALPHA,
        replications=round(cell.replications * (times if option in ("replications", "everything") else 1)),
        bootstrap=bootstrap,
        sampling=cell.sampling,
        solver="secular",
        seed=SEED * 1000 + number,
        vectorized=True,
        progress=False,
    )


def repetition(cell, number):
    """A record for each method, option and multiple: the subset size today, its forecast, and the size found."""
    first = study(cell, number)
    tables = {method: first.using(method).advise().table for method in METHODS}
    records = []
    for option in cell.options:
        for times in MULTIPLES:
            later = study(cell, number, option, times)
            for method, table in tables.items():
                sizes = {
                    "today": len(first.using(method).subset),
                    "forecast": table.loc[option, f"{times}x"],
                    "found": len(later.using(method).subset),
                }
                records.append({"study": cell.label, "more": option, "method": method, "times": times} | sizes)
    return records


def endings(cell, number):
    """For each method and aim, the multiple of everything that was advised, and whether that much met the aim."""
    first, records = study(cell, number), []
    for method in METHODS:
        tolerance = worst_shortfall(first.using(method)) / 3 or 1.0
        advised = first.using(method).advise(tolerance).table.loc["everything"]
        for aim in ("one_left", "within_tolerance"):
            met = np.nan
            if 1 < advised[aim] <= LARGEST_MULTIPLE:
                later = study(cell, number, "everything", advised[aim]).using(method)
                met = len(later.subset) == 1 if aim == "one_left" else worst_shortfall(later) <= tolerance
            records.append(
                {"study": cell.label, "method": method, "aim": aim, "times": advised[aim], "met": float(met)}
            )
    return records


def repeated(function, cell):
    return pd.DataFrame([record for number in range(cell.repetitions) for record in function(cell, number)])


def mean_sizes(records):
    """The means over the repetitions, the forecast's relative error, and the standard error of that."""
    groups = records.assign(miss=records["forecast"] - records["found"]).groupby(
        ["study", "more", "method", "times"], sort=False
    )
    table = groups[["today", "forecast", "found"]].mean()
    table["error"], table["stderr"] = groups["miss"].mean() / table["found"], groups["miss"].sem() / table["found"]
    return table.assign(repetitions=groups.size())


def sizes_for_docs(sizes):
    cells = sizes.apply(lambda row: f"{row.forecast:.1f} / {row.found:.1f}", axis=1).rename(lambda x: f"{x}x", level=3)
    groups = sizes.groupby(level=[0, 1, 2], sort=False)
    table = groups["today"].first().map("{:.1f}".format).to_frame()
    table = table.join(cells.unstack()[[f"{times}x" for times in MULTIPLES]])
    return table.assign(**{"largest error": groups["error"].agg(lambda errors: f"{max(errors, key=abs):+.0%}")})


def verdict(sizes):
    errors = sizes["error"].abs()
    return (
        f"{(errors <= TARGET).sum()} of the {len(errors)} mean forecasts are within {TARGET:.0%} of the mean size "
        f"found. The median error is {errors.median():.1%} and the largest {errors.max():.0%}; standard errors are up "
        f"to {sizes['stderr'].max():.0%}."
    )


def odds(records):
    """How often the advised amount met its aim, among the repetitions in which that amount was collected."""
    groups = records.groupby(["study", "aim"], sort=False)
    columns = {"median multiple": groups["times"].median(), "tried": groups["met"].count(), "met": groups["met"].mean()}
    return pd.DataFrame(columns).round(2)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="a few repetitions of one study; writes nothing")
    quick = parser.parse_args().quick
    warnings.simplefilter("ignore", iouc.IoucWarning)

    def run(function, cells):
        if quick:
            return repeated(function, replace(cells[0], repetitions=4))
        return pd.concat(cached(f"advice {function.__name__} {c.key}", partial(repeated, function, c)) for c in cells)

    sizes, chances = mean_sizes(run(repetition, CELLS)), odds(run(endings, ENDING_CELLS))
    print(sizes_for_docs(sizes).to_string(), verdict(sizes), chances.to_string(), sep="\n\n")
    if not quick:
        RESULTS.mkdir(exist_ok=True)
        sizes.round(4).to_csv(RESULTS / "advice.csv")
        chances.to_csv(RESULTS / "advice_amounts.csv")
        publish("docs/report.md", "advice", f"{verdict(sizes)}\n\n{markdown(sizes_for_docs(sizes))}")
        publish("docs/report.md", "advice-amounts", chances)


if __name__ == "__main__":
    main()
