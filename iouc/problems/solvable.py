"""A problem whose sample paths can be solved with hindsight."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from iouc.problems.problem import Problem


@dataclass(frozen=True, eq=False)
class SolvableProblem(Problem):
    """A `Problem` with a `solver` for `iouc.search.retrospective`."""

    solver: Callable[[Any, np.random.Generator], Any]
