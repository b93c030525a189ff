"""The three retrospective problems, against what is known about them."""

import itertools
import math
from typing import Any

import numpy as np
import pandas as pd

import iouc
from iouc import problems, search
from iouc.problems import base_stock, tandem


def _solved(problem: Any, paths: int, **way: Any) -> search.Retrospective:
    inputs = {name: iouc.known(distribution) for name, distribution in problem.truth.items()}
    way = way or {"solver": problem.solver}
    return search.retrospective(
        problem.simulate, goal=problem.goal, inputs=inputs, paths=paths, seed=0, progress=False, **way
    )


def lots(paths: int) -> dict[str, Any]:
    problem = problems.lot_sizing()
    found = _solved(problem, paths, systems=problem.systems, vectorized=True)
    rows = [
        ("modal lot", found.mode, 13),
        ("its probability", f"{found.frequencies.iloc[0]:.3f}", "0.179"),
        ("mean lot", f"{found.mean:.2f}", "13.70"),
    ]
    return {"table": pd.DataFrame(rows, columns=["", "measured", "reference"]), "shares": found.frequencies}


def allocations(paths: int) -> dict[str, Any]:
    problem = problems.buffers()
    found = _solved(problem, paths)
    weights = 1 / np.log(np.array(tandem.SERVICE_RATES) / tandem.ARRIVAL_RATE)

    def nearest(target: Any) -> tuple[int, ...]:
        return min(problem.systems, key=lambda places: math.dist(places, target))

    named = {
        "modal": found.mode,
        "nearest the mean": nearest(found.mean),
        "heuristic": nearest(tandem.PLACES * weights / weights.sum()),
        "best mean of all 66": problem.best,
    }
    inputs = {name: iouc.known(distribution) for name, distribution in problem.truth.items()}
    options = {"goal": "max", "replications": paths, "seed": 1, "vectorized": True, "progress": False}
    table = iouc.compare(problem.simulate_block, list(dict.fromkeys(named.values())), inputs, **options).table
    rows = [
        {
            "rule": rule,
            "allocation": str(places),
            "best on this share of paths": f"{found.frequencies.to_dict().get(places, 0):.3f}",
            "mean time to overflow": f"{table['mean'].to_dict()[places]:.2f}",
            "exact": f"{problem.means.to_dict()[places]:.2f}",
        }
        for rule, places in named.items()
    ]
    return {"table": pd.DataFrame(rows), "solutions": found.solutions}


def levels(paths: int) -> pd.DataFrame:
    shortage, holding, rows = base_stock.SHORTAGE, base_stock.HOLDING, []
    for periods in (2, 10, 100, 1000):
        found = _solved(problems.order_up_to(periods), paths)
        rank = next(
            k for k in itertools.count(1) if base_stock.UNIT - periods * shortage + (holding + shortage) * k >= 0
        )
        rows.append(
            {
                "periods n": periods,
                "k": rank,
                "mean level": f"{found.mean:.2f} ± {found.table['stderr'].iloc[0]:.2f}",
                "kD/(n + 1)": f"{rank * base_stock.MOST_DEMAND / (periods + 1):.2f}",
            }
        )
    return pd.DataFrame(rows)
