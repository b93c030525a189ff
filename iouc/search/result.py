"""What a search found, and the hand-over to a comparison."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from iouc import checks
from iouc.arrays import Floats
from iouc.errors import ArgumentError, warn
from iouc.experiment import seeds
from iouc.experiment.systems import name_of
from iouc.report import notebook, text
from iouc.search import plots
from iouc.search.arguments import Setup
from iouc.search.shortlist import RankedPoints, Shortlist
from iouc.search.trials import Trials

if TYPE_CHECKING:
    from iouc.comparison import Comparison

Blocks = list[str | pd.DataFrame]

_NEXT = (
    "compare() allows for simulation noise{} among a few candidates. It finds the best of those candidates, which "
    "need not be the best of the whole range."
)

_SCOPE = "The comparison is of these candidates alone: their best need not be the best of the whole range."
_SAME_DATA = ' They were found with the same data, so only the intervals of "all-in" hold as often as stated.'


class Shown:
    """A result that reads the same as text and in a notebook."""

    warnings: tuple[str, ...]

    def _blocks(self) -> Blocks:
        raise NotImplementedError

    def summary(self) -> str:
        """The result in plain words, what it assumes, and the warnings."""
        parts = [text.table(block) if isinstance(block, pd.DataFrame) else block for block in self._blocks()]
        return text.paragraphs(*parts, text.bullets("Warnings", self.warnings))

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return notebook.fragment(*self._blocks(), notebook.warnings(self.warnings))


@dataclass(frozen=True, eq=False, repr=False)
class Search(Shown):
    """The best point that a search found, how it got there, and candidates for a comparison."""

    method: str
    goal: str
    best: Any
    """The recommended system, as the simulator takes it."""
    estimate: float
    """The mean output of `best` under the fitted inputs. `stderr` is its simulation error."""
    stderr: float
    history: pd.DataFrame
    """A row for each point visited: `stage`, the `runs` so far, the mean `output` there, and each variable."""
    runs: int
    budget: int | None
    details: Mapping[str, Any]
    """Figures that only this method has."""
    warnings: tuple[str, ...]
    _setup: Setup
    _shortlist: Shortlist

    @property
    def seed(self) -> int:
        return self._setup.seed

    def candidates(self, n: int = 5, *, spacing: float | None = None) -> list[Any]:
        """`n` distinct good systems, `best` first; fewer if the search knows of no more.

        Within bounds, any two differ in some variable by `spacing` of its range, 0.05 unless given.
        """
        return list(self._candidates(n, spacing).values())

    def compare(self, n: int = 5, *, spacing: float | None = None, **options: Any) -> "Comparison":
        """`iouc.compare` of `n` candidates, on random numbers that the search did not use.

        `options` are those of `iouc.compare`. The simulator, goal, `inputs`, `vectorized`, `workers` and `progress`
        are the search's. The result is about these candidates alone, not about the whole range.
        """
        from iouc.comparison import compare

        setup, systems = self._setup, self._candidates(checks.whole_number("n", n, 2), spacing)
        if len(systems) < 2:
            raise ArgumentError(
                f"The only candidate is {name_of(self.best)!r}, and a comparison needs two. Lower spacing, or pass "
                "it with rivals of your own to iouc.compare."
            )
        if options.get("seed") in (None, setup.seed):
            options["seed"] = seeds.fresh_seed(setup.seed, "compare")
        shared = {name: getattr(setup, name) for name in ("inputs", "vectorized", "workers", "progress")}
        shared["goal"] = self.goal
        result = compare(setup.simulate, systems, **(shared | options))
        models = result.design.inputs
        same_data = any(model.theta.size and model is setup.inputs.get(name) for name, model in models.items())
        return result._described(scope=_SCOPE + _SAME_DATA * same_data)

    def plot(self, ax: Any = None) -> Any:
        """Draw where the search went, and return the Matplotlib axes."""
        assert isinstance(self._shortlist, RankedPoints)
        box = self._shortlist.box
        return plots.plot_search(self.history, box, box.form.point(self.best, "best"), self.method, self.goal, ax)

    def to_dict(self) -> dict[str, Any]:
        """The result, without its history, as plain values that are ready for JSON."""
        names = ("method", "goal", "best", "estimate", "stderr", "runs", "budget", "seed", "details", "warnings")
        return plain({name: getattr(self, name) for name in names} | {"candidates": self.candidates()})

    def _candidates(self, n: int, spacing: float | None) -> dict[Any, Any]:
        if spacing is not None and checks.positive_number("spacing", spacing) > 1:
            raise ArgumentError(f"spacing is a share of each range, and must be at most 1, not {spacing!r}.")
        return self._shortlist.take(checks.whole_number("n", n, 1), spacing)

    def _blocks(self) -> Blocks:
        spent = f"{self.runs:,} of {self.budget:,} runs" if self.budget else f"{self.runs:,} runs"
        return [
            f"{self.method} for the {'largest' if self.goal == 'max' else 'smallest'} mean: {spent}, seed {self.seed}.",
            *self._findings(),
            f"Candidates: {text.listed(list(self._candidates(5, None)))}.",
            self._caveat() + _NEXT.format(" and for the error in the inputs" * self._uncertain),
        ]

    def _findings(self) -> Blocks:
        return [f"The best point found is {self._best_in_words()}.{self._edges()}"]

    def _caveat(self) -> str:
        return f"A search carries no guarantee{', and takes the fitted inputs as true' * self._uncertain}. "

    @property
    def _uncertain(self) -> bool:
        return any(model.theta.size for model in self._setup.inputs.values())

    def _best_in_words(self) -> str:
        (name,) = self._candidates(1, None)
        return f"{text.label(name)}, with a mean output of {with_error(self.estimate, self.stderr)}"

    def _edges(self) -> str:
        if not isinstance(self._shortlist, RankedPoints):
            return ""
        box, point = self._shortlist.box, self._shortlist.points[0]
        near = np.minimum(point - box.low, box.high - point) <= 1e-3 * box.width
        names = [name for name, at_edge in zip(box.form.names, near, strict=True) if at_edge]
        return f" It is at a bound of {text.listed(names)}, so a wider range may hold better." if names else ""


def concluded(
    runs: Trials,
    method: str,
    ranked: Floats,
    estimate: float,
    stderr: float,
    *,
    details: Mapping[str, Any] | None = None,
    warnings: Iterable[str] = (),
) -> Search:
    """The result of a search whose points are `ranked` best first. `estimate` is on the larger-is-better scale."""
    history = runs.history()
    outputs = history["output"].dropna()
    if (outputs == outputs.iloc[0]).all() and len(outputs) > 2:
        warnings = [*warnings, _FLAT]
    return Search(
        method=method,
        goal="max" if runs.sign > 0 else "min",
        best=runs.box.form.system(runs.box.tidy(ranked[0])),
        estimate=float(runs.sign * estimate) + 0.0,
        stderr=float(stderr),
        history=history,
        runs=runs.runs,
        budget=runs.budget,
        details=details or {},
        warnings=announced(*runs.runner.warnings, *warnings),
        _setup=runs.setup,
        _shortlist=RankedPoints(runs.box, ranked),
    )


_FLAT = (
    "Every point gave the same output, so the result is arbitrary. Check that the simulator uses its system, or "
    "search another range."
)


def announced(*messages: str) -> tuple[str, ...]:
    """Issue the warnings, and return them for the result."""
    for message in messages:
        warn(message)
    return messages


def with_error(value: float, stderr: float) -> str:
    scale = max(10 * stderr, 1e-4 * abs(value)) or None
    return f"{text.number(value, scale)} (standard error {text.number(stderr, scale)})"


def plain(value: Any) -> Any:
    """`value` as lists, dicts, text and finite numbers. Anything else becomes its name."""
    if isinstance(value, pd.DataFrame):
        value = value.reset_index().to_dict("records")
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return None
    return name_of(value)
