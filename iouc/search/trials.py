"""Runs at points of a box, counted against a budget."""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from iouc import checks
from iouc.arrays import Floats
from iouc.experiment import seeds
from iouc.experiment.block import Block
from iouc.experiment.systems import name_of
from iouc.search.arguments import Setup
from iouc.search.space import Box, Form
from iouc.search.vectors import Task, VectorRunner


def named(form: Form, points: Floats) -> tuple[dict[Hashable, Any], list[int]]:
    """The distinct systems at `points` by name, and the place of each point among them."""
    systems: dict[Hashable, Any] = {}
    places: dict[Hashable, int] = {}
    columns = []
    for point in points:
        system = form.system(point)
        if isinstance(system, np.ndarray):
            system.flags.writeable = False  # all its replications get this one array
        name = name_of(system)
        systems[name] = system
        columns.append(places.setdefault(name, len(places)))
    return systems, columns


class Trials:
    """The only way in which a search with a budget reaches the simulator.

    Outputs come back multiplied by `sign`, so that larger is
    better, and points are snapped into the box whatever the caller did.
    """

    def __init__(self, runner: Any, setup: Setup, box: Box, sign: float, budget: int) -> None:
        self.runner, self.setup, self.box, self.sign, self.budget = runner, setup, box, sign, budget
        self.rng = seeds.generator(setup.seed, "search")
        self.runs = 0
        self._replications = 0
        self._rows: list[tuple[str, int, Floats, float]] = []

    @property
    def left(self) -> int:
        return self.budget - self.runs

    def fresh(self, replications: int) -> range:
        """Replications that have not been used."""
        self._replications += replications
        return range(self._replications - replications, self._replications)

    def charge(self, runs: int) -> None:
        if runs > self.left:
            raise RuntimeError(f"A search planned more runs than its budget of {self.budget}. Please report this.")
        self.runs += runs

    def common(self, points: Floats, replications: int) -> Floats:
        """Outputs (replications, points) on common random numbers."""
        return self.at(points, self.fresh(replications))

    def at(self, points: Floats, replications: range) -> Floats:
        """Outputs (replications, points) in the given replications."""
        blocks, columns = self._blocks(self.box.snap(points), replications)
        return self._run(blocks)[:, columns]

    def independent(self, points: Floats, replications: int) -> Floats:
        """Outputs (replications, points), each point on random numbers of its own."""
        return self._run([self._blocks(point[None], self.fresh(replications))[0][0] for point in self.box.snap(points)])

    def _blocks(self, points: Floats, replications: range) -> tuple[list[Block], list[int]]:
        """The blocks that run `points`, and each point's column among their outputs."""
        systems, columns = named(self.box.form, points)
        return [Block(systems, replications)], columns

    def _run(self, blocks: list[Block]) -> Floats:
        self.charge(sum(block.runs for block in blocks))
        return self.sign * np.hstack(self.runner.run(blocks))

    def note(self, stage: str, points: Floats, means: Floats) -> None:
        """Add `points` (n, d) and their mean outputs (n,) to the history."""
        self._rows += [(stage, self.runs, point, self.sign * mean) for point, mean in zip(points, means, strict=True)]

    def history(self) -> pd.DataFrame:
        stages, runs, points, outputs = zip(*self._rows, strict=True)
        table = pd.DataFrame({"stage": stages, "runs": runs, "output": outputs})
        return with_variables(table, self.box.form, np.array(points))


def with_variables(table: pd.DataFrame, form: Form, points: Floats) -> pd.DataFrame:
    """`table` followed by a column for each variable; a name that is taken gets an underscore."""
    columns = {}
    for name, whole, values in zip(form.names, form.integer, points.T, strict=True):
        while name in table or name in columns:
            name += "_"
        columns[name] = values.astype(np.int64) if whole else values
    return pd.concat([table, pd.DataFrame(columns, index=table.index)], axis=1)


@contextmanager
def trials(setup: Setup, box: Box, goal: str, budget: int, task: Task | None = None) -> Iterator[Trials]:
    """Open a runner, which can do `task` too if one is given."""
    sign = checks.goal_sign(goal)
    with setup.runner(budget) if task is None else VectorRunner(setup, task) as runner:
        yield Trials(runner, setup, box, sign, budget)


def mean_and_error(outputs: Floats) -> tuple[Any, Any]:
    """The mean of independent rows, and its standard error."""
    return outputs.mean(axis=0), outputs.std(axis=0, ddof=1) / np.sqrt(len(outputs))
