"""How fast the error falls with the effort, for stochastic approximation and for the gradient estimates."""

from functools import partial
from typing import Any

import numpy as np

from iouc import problems, search
from validation.search import truth

BUDGETS = (1_000, 5_000, 25_000, 125_000)
REPLICATIONS = (200, 1_000, 5_000, 25_000)
ORDER = 110.0
_CENTRE = np.array([0.3, 0.5, 0.6])

SEARCHES = {
    "Robbins–Monro": (search.robbins_monro, -1 / 2),
    "Kiefer–Wolfowitz, central": (partial(search.kiefer_wolfowitz, common=False), -1 / 3),
    "Kiefer–Wolfowitz, forward": (partial(search.kiefer_wolfowitz, common=False, scheme="forward"), -1 / 4),
    "quasi-gradient, forward": (partial(search.quasi_gradient, common=False), -1 / 4),
    "SPSA": (partial(search.spsa, common=False), -1 / 3),
    "Kiefer–Wolfowitz, central, common numbers": (search.kiefer_wolfowitz, -1 / 2),
}
ESTIMATORS = {
    "forward, independent": (partial(search.finite_difference, scheme="forward", common=False), -1 / 4),
    "central, independent": (partial(search.finite_difference, common=False), -1 / 3),
    "forward, common": (partial(search.finite_difference, scheme="forward"), None),
    "central, common": (search.finite_difference, -1 / 2),
    "pathwise": (search.pathwise, -1 / 2),
    "likelihood ratio": (search.likelihood_ratio, -1 / 2),
}


def _bowl(point: Any, inputs: Any, rng: np.random.Generator) -> Any:
    """A lopsided bowl, so that central differences are biased too, with unit noise."""
    shift = 3 * (point - _CENTRE)
    return (np.exp(shift) - shift).sum() + rng.standard_normal(inputs.runs)


def _bowl_derivative(point: Any, inputs: Any, rng: np.random.Generator) -> Any:
    return 3 * np.expm1(3 * (point - _CENTRE)) + 3 * rng.standard_normal((inputs.runs, len(point)))


def search_errors(problem: str, method: str, budget: int, seeds: range) -> list[float]:
    """The distance from each seed's answer to the optimum."""
    if problem == "newsvendor":
        simulate, derivative, start, best = (
            problems.newsvendor().simulate,
            truth.profit_derivative,
            70,
            truth.BEST_ORDER,
        )
        options: dict[str, Any] = {"goal": "max", "bounds": truth.BOUNDS, "inputs": truth.true_inputs()}
    else:
        simulate, derivative, start, best = _bowl, _bowl_derivative, [0.9, 0.1, 0.9], _CENTRE
        options = {"goal": "min", "bounds": [(0, 1)] * 3}
    if method == "Robbins–Monro":
        options["derivative"] = derivative
    run = partial(SEARCHES[method][0], simulate, start, budget=budget, vectorized=True, progress=False, **options)
    return [float(np.linalg.norm(run(seed=seed).best - best)) for seed in seeds]


def gradient_errors(method: str, replications: int, seeds: range) -> list[tuple[float, float]]:
    """Each seed's error and standard error. The likelihood ratio's slope is in mu, and the others' in the order."""
    exact = truth.slope_in_mu(ORDER) if method == "likelihood ratio" else truth.slope_in_order(ORDER)
    options = {"inputs": truth.true_inputs(), "replications": replications, "vectorized": True, "progress": False}
    run = partial(ESTIMATORS[method][0], problems.newsvendor().simulate, ORDER, **options)
    return [(found.values.iloc[0] - exact, found.stderr.iloc[0]) for found in (run(seed=seed) for seed in seeds)]


def slope(efforts: tuple[int, ...], errors: np.ndarray) -> tuple[float, float]:
    """The log-log slope of the root mean square of `errors` (efforts, seeds), and its jackknife standard error."""
    squares, count = errors**2, errors.shape[1]
    whole = np.polyfit(np.log(efforts), np.log(squares.mean(axis=1)) / 2, 1)[0]
    without = np.polyfit(np.log(efforts), np.log(squares.sum(axis=1, keepdims=True) - squares) / 2, 1)[0]
    return float(whole), float(without.std() * np.sqrt(count - 1))
