"""Solve sample paths by SciPy or by the user's solver, and choose among the ways of solving."""

import reprlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from iouc.arrays import Floats
from iouc.errors import ArgumentError, SimulationError
from iouc.experiment import seeds
from iouc.experiment.simulation import Simulation
from iouc.experiment.systems import Systems, named_systems
from iouc.search.arguments import Setup, checked_function
from iouc.search.enumeration import Enumeration
from iouc.search.minimum import global_minimum
from iouc.search.shortlist import RankedPoints, RankedSolutions, Shortlist
from iouc.search.solving import Hindsight, Solved
from iouc.search.space import Bounds, Box, Form, Integers, checked_box, form_of
from iouc.search.vectors import Paths, VectorRunner

Solver = Callable[[Any, np.random.Generator], Any]

_MOST_ENUMERATED = 200


class _ByTask(Hindsight):
    """A solver that the runner calls. Its answer is the solution, its mean output, and the simulator runs it took."""

    form: Form

    def each(self, paths: range) -> Solved:
        return self._unpacked(self.runner.each(("each path", None), paths, len(self.form.names) + 2))

    def whole(self, batches: Sequence[range], rival: Floats | None = None) -> Solved:
        argument = "all paths", None if rival is None else tuple(rival.tolist())
        return self._unpacked(self.runner.whole(argument, batches, len(self.form.names) + 2))

    def _unpacked(self, answers: Floats) -> Solved:
        points = answers[:, :-2]
        self.runs += int(answers[:, -1].sum())
        self.form = replace(self.form, integer=self.form.integer & (points == points.round()).all(axis=0))
        return Solved(points, answers[:, -2])


def _answers(solve: Callable[[Paths, bool, Any], Floats], argument: tuple[str, Any], paths: Paths) -> Floats:
    scope, rival = argument
    if scope == "all paths":
        return solve(paths, True, rival)
    return np.array([solve(paths.part(row), False, rival) for row in range(len(paths.replications))])


class BySciPy(_ByTask):
    """Optimise the simulator's output over a box."""

    title = "SciPy"

    def __init__(self, runner: Any, setup: Setup, sign: float, box: Box) -> None:
        super().__init__(runner, setup, sign)
        self.form, self.box = box.form, box

    def shortlist(self, ranked: Floats, spacing: float) -> Shortlist:
        return RankedPoints(self.box, ranked)


def _by_scipy(box: Box, sign: float, paths: Paths, together: bool, rival: Any) -> Floats:
    point, loss, tries = global_minimum(lambda at: -sign * paths.outputs(box.form.system(at)).mean(), box, rival)
    return np.array([*point, -sign * loss, tries * len(paths.replications)])


class ByUser(_ByTask):
    """Call the user's solver."""

    title = "your solver"

    def __init__(self, runner: Any, setup: Setup, sign: float, form: Form) -> None:
        super().__init__(runner, setup, sign)
        self.form = form

    def shortlist(self, ranked: Floats, spacing: float) -> Shortlist:
        return RankedSolutions(self.form, ranked, spacing)


def _solution(solver: Solver, paths: Paths, together: bool) -> Any:
    """What the solver returns for one path, or for a block of them."""
    if not together:
        return paths.collect("solver", lambda _, inputs, rng: solver(inputs, rng), "to be solved for", False)[0]
    seed, first = paths.simulation.seed, paths.replications.start
    try:
        return solver(paths.together(), seeds.generator(seed, "solver", first))
    except (Exception, SystemExit) as error:
        raise SimulationError(
            f"The solver raised {type(error).__name__}: {error}\n"
            f"  It was given replications {first + 1} to {paths.replications.stop} together, so draw(n) had shape "
            f"({len(paths.replications)}, n).\n  The same call with seed={seed} repeats it."
        ) from error


def _solver_form(solution: Any) -> Form:
    if (form := form_of(solution)) is None:
        raise SimulationError(
            f"The solver returned {reprlib.repr(solution)}. It must return the best system: a finite number, or a "
            "flat list or dict of them. For systems of another kind, list them in systems=."
        )
    parts = list(solution.values()) if isinstance(solution, Mapping) else solution if np.ndim(solution) else [solution]
    integer = np.array([np.asarray(part).dtype.kind in "biu" for part in parts])
    return Form("tuple" if isinstance(solution, list | tuple) else form.kind, form.names, integer)


def _by_user(solver: Solver, names: tuple[str, ...], paths: Paths, together: bool, rival: Any) -> Floats:
    solution = _solution(solver, paths, together)
    if set((form := _solver_form(solution)).names) != set(names):
        raise SimulationError(
            f"The solver returned {reprlib.repr(solution)}, but its first solution had the variables {list(names)}. "
            "Return the same variables every time."
        )
    point = replace(form, names=names).point(solution, "The solution")
    return np.array([*point, paths.outputs(solution).mean(), len(paths.replications)])


@contextmanager
def hindsight(
    setup: Setup,
    sign: float,
    choices: tuple[Solver | None, Systems | None, Bounds | None, Integers],
    first: range,
    together: bool,
) -> Iterator[Hindsight]:
    """The way of solving that the user chose. A solver is tried on the paths `first`, to learn its variables."""
    solver, systems, bounds, integers = choices
    if sum(choice is not None for choice in choices[:3]) != 1 or (bounds is None and integers is not None):
        raise ArgumentError(
            "Say in exactly one way how to solve a path: solver=a function of (inputs, rng), systems=a list to "
            "enumerate, or bounds=the range for SciPy to search (with integers, if there are any)."
        )
    box = None if bounds is None else checked_box(bounds, integers)
    if box is not None and (lattice := box.lattice(_MOST_ENUMERATED)) is not None:
        systems = list(map(box.form.system, lattice))
    if systems is not None:
        listed = named_systems(systems)
        with setup.runner(None) as runner:
            yield Enumeration(runner, setup, sign, listed)
    elif box is not None:
        with VectorRunner(setup, partial(_answers, partial(_by_scipy, box, sign))) as vectors:
            yield BySciPy(vectors, setup, sign, box)
    else:
        checked_function("solver", solver, "inputs, rng")
        assert solver is not None
        trial = Paths(Simulation(setup.simulate, setup.inputs, setup.seed, setup.vectorized), first)
        form = _solver_form(_solution(solver, trial, together))
        with VectorRunner(setup, partial(_answers, partial(_by_user, solver, form.names))) as vectors:
            yield ByUser(vectors, setup, sign, form)
