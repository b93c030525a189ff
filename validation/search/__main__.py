"""Run the search studies, and write their results to validation/results/ and docs/search-validation.md."""

import argparse
import importlib.util
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import iouc
from validation import pages
from validation.cells import cached
from validation.search import gap, handover, paths, pictures, rates, regret

PAGE = "docs/search-validation.md"
TOLERANCE = 0.08


@dataclass(frozen=True)
class Study:
    """A full run, which keeps its cells and writes its results; or a quick one, which only prints."""

    quick: bool

    def seeds(self, count: int, block: int = 0) -> range:
        """Cells with different `block` numbers share no seed."""
        return range(10_000 * block, 10_000 * block + (2 if self.quick else count))

    def cell(self, function: Callable[..., Any], *arguments: Any) -> Any:
        if self.quick:
            return function(*arguments)
        name = "-".join(map(str, ("search", function.__module__.rpartition(".")[2], function.__name__, *arguments)))
        return cached(name, lambda: function(*arguments))

    def publish(self, name: str, table: pd.DataFrame, data: pd.DataFrame | None = None) -> None:
        print(f"\n{name}\n{table.to_string(index=False)}", flush=True)
        if not self.quick:
            pages.publish(PAGE, f"search-{name}", table)
            pages.RESULTS.mkdir(exist_ok=True)
            kept = table if data is None else data
            kept.to_csv(pages.RESULTS / f"search-{name}.csv", index=False, float_format="%.5g")

    def draw(self, picture: Callable[..., None], *data: Any) -> None:
        if not self.quick:
            (pages.DOCS / "img").mkdir(exist_ok=True)
            picture(*data, pages.DOCS / "img" / f"search-{picture.__name__}.png")


def _slope_cells(efforts: tuple[int, ...], errors: np.ndarray, theory: float | None) -> dict[str, str]:
    slope, error = rates.slope(efforts, errors)
    within = "" if theory is None else "yes" if abs(slope - theory) <= TOLERANCE else "**no**"
    return {"slope": f"{slope:.3f} ± {error:.3f}", "theory": f"{theory:.3f}" if theory else "", "within 0.08": within}


def search_rates(study: Study) -> None:
    budgets, rows, points = (100, 200) if study.quick else rates.BUDGETS, [], []
    # In one variable SPSA is Kiefer–Wolfowitz; and on common numbers the bowl's noise would cancel entirely.
    for problem, count, left_out in (("newsvendor", 80, "SPSA"), ("bowl", 30, "common")):
        for method, (_, theory) in rates.SEARCHES.items():
            if left_out not in method:
                cells = [(problem, method, budget, study.seeds(count, block)) for block, budget in enumerate(budgets)]
                errors = np.array([study.cell(rates.search_errors, *cell) for cell in cells])
                rows.append({"problem": problem, "method": method} | _slope_cells(budgets, errors, theory))
                points += [(problem, method, *pair) for pair in zip(budgets, np.sqrt((errors**2).mean(1)), strict=True)]
    data = pd.DataFrame(points, columns=["problem", "method", "effort", "rmse"])
    study.publish("rates", pd.DataFrame(rows), data)
    study.draw(pictures.rates, data)


def gradient_rates(study: Study) -> None:
    sizes, rows = (20, 40) if study.quick else rates.REPLICATIONS, []
    for method, (_, theory) in rates.ESTIMATORS.items():
        cells = [(method, size, study.seeds(100, block)) for block, size in enumerate(sizes)]
        errors, stderrs = np.array([study.cell(rates.gradient_errors, *cell) for cell in cells]).transpose(2, 0, 1)
        held = {"± 1.96 standard errors holds": f"{np.mean(np.abs(errors) <= 1.96 * stderrs):.3f}"}
        rows.append({"estimator": method} | _slope_cells(sizes, errors, theory) | held)
    study.publish("gradients", pd.DataFrame(rows))


def gap_coverage(study: Study) -> None:
    cells = [(orders, count) for orders in gap.RANGES for count in gap.PATHS]
    rows = [
        {"orders": orders, "paths": count} | study.cell(gap.coverage, orders, count, study.seeds(500, block))
        for block, (orders, count) in enumerate(cells)
    ]
    data = pd.DataFrame(rows)
    study.publish("gap", data.map(lambda cell: f"{cell:.3f}" if isinstance(cell, float) else cell), data)


def global_regret(study: Study) -> None:
    methods: tuple[str, ...] = regret.METHODS
    if importlib.util.find_spec("optuna") is None:
        if not study.quick:
            raise SystemExit('The regret study needs Optuna: install the extra "bench".')
        methods = (*regret.OURS, "explore")
    if study.quick:
        cases, size = ["Branin"], (50,)
        methods = tuple(method for method in methods if method not in list(regret.OURS)[1:])
    else:
        cases, size = list(regret.CASES), ()
    rows = [
        (case, method, seed, loss)
        for case in cases
        for method in methods
        for seed, loss in enumerate(study.cell(regret.regrets, case, method, study.seeds(20), *size))
    ]
    data = pd.DataFrame(rows, columns=["problem", "method", "seed", "regret"])
    cells = data.groupby(["method", "problem"], sort=False)["regret"].agg(
        lambda losses: "{:.3f} ({:.2f}–{:.2f})".format(*losses.quantile([0.5, 0.25, 0.75]))
    )
    study.publish("regret", cells.unstack().loc[list(methods), cases].reset_index(), data)
    study.draw(pictures.regrets, data)


def handover_coverage(study: Study) -> None:
    rows, data = [], []
    cells = [(*cell, study.seeds(400, block)) for block, cell in enumerate(handover.CELLS)]
    cells.append((*cells[0], True))  # the control: the same searches, compared on separate data
    for cell in cells[3::2] if study.quick else cells:
        found = study.cell(handover.coverage, *cell)
        row = dict(zip(("problem", "search", "m"), cell, strict=False))
        row["data"] = "separate" if cell[-1] is True else "same"
        data.append(row | found)
        for name in handover.METHODS:
            row[name] = f"{found[f'{name} covers']:.3f} / {found[f'{name} keeps']:.3f} / {found[f'{name} size']:.1f}"
        rows.append(row | {"shortfall": f"{found['shortfall']:.2%}"})
    study.publish("handover", pd.DataFrame(rows), pd.DataFrame(data))


def hindsight(study: Study) -> None:
    lots = study.cell(paths.lots, 200 if study.quick else 400_000)
    allocations = study.cell(paths.allocations, 20 if study.quick else 10_000)
    study.publish("lots", lots["table"])
    study.publish("buffers", allocations["table"])
    study.publish("levels", study.cell(paths.levels, 20 if study.quick else 4_000))
    study.draw(pictures.solutions, lots["shares"], allocations["solutions"])


STUDIES = {
    "hindsight": hindsight,
    "gap": gap_coverage,
    "gradients": gradient_rates,
    "rates": search_rates,
    "regret": global_regret,
    "handover": handover_coverage,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m validation.search", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a tiny run that writes nothing")
    parser.add_argument("--only", choices=STUDIES, action="append", help="run this study alone")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", iouc.IoucWarning)  # every run counts, whether or not it warned
    for name in arguments.only or STUDIES:
        STUDIES[name](Study(arguments.quick))


if __name__ == "__main__":
    main()
