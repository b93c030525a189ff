"""Share waiting places among stations in series, from Healy and Schruben. The rates are this project's own."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import stats

from iouc.arrays import Floats
from iouc.problems.problem import by_system
from iouc.problems.solvable import SolvableProblem

PLACES, ARRIVAL_RATE, SERVICE_RATES = 10, 1.0, (1.25, 2.0, 2.0)
_INPUTS = ("gap", "work1", "work2", "work3")
_FIRST_CUSTOMERS = 128


def buffers() -> SolvableProblem:
    """Every way to share 10 waiting places among three stations, for the longest time to the first overflow.

    Arrivals are Poisson at rate 1, services exponential at rates 1.25, 2 and 2, and the line starts empty. The part
    in service needs no place. Anantharam's rule, places in proportion to 1/ln(service rate/arrival rate), gives
    (6, 2, 2).
    """
    systems = [shares for shares in itertools.product(range(PLACES + 1), repeat=3) if sum(shares) == PLACES]
    rates = ARRIVAL_RATE, *SERVICE_RATES
    truth = {name: stats.expon(scale=1 / rate) for name, rate in zip(_INPUTS, rates, strict=True)}
    means = by_system(systems, list(map(mean_time_to_overflow, systems)))
    families = dict.fromkeys(_INPUTS, "exponential")
    return SolvableProblem("buffers", overflow, overflow, systems, "max", truth, families, means, best_allocation)


class _Line:
    """The stations with room for any queue. Until its first overflow, a line with limits behaves the same."""

    def __init__(self, inputs: Any) -> None:
        self._inputs = inputs
        self._drawn = [inputs[name].draw(_FIRST_CUSTOMERS) for name in _INPUTS]
        self._flow()

    def overflows(self, places: Sequence[int]) -> Floats:
        """When each station first overflows, (3,) or (3, runs). Only the earliest is sure."""
        while True:
            times = np.array([self._overflow(station, int(room)) for station, room in enumerate(places)])
            if (times.min(axis=0) <= self._times[0][..., -1]).all():
                return times
            more = [self._inputs[name].draw(self._drawn[0].shape[-1]) for name in _INPUTS]
            self._drawn = [np.concatenate(pair, axis=-1) for pair in zip(self._drawn, more, strict=True)]
            self._flow()

    def _flow(self) -> None:
        """Each part's arrival, and its departure from each station, by Lindley's recursion."""
        self._times = [self._drawn[0].cumsum(axis=-1)]
        for work in self._drawn[1:]:
            done = work.cumsum(axis=-1)
            self._times.append(done + np.maximum.accumulate(self._times[-1] - done + work, axis=-1))

    def _overflow(self, station: int, room: int) -> Any:
        """A part finds no place if the one `room` + 1 ahead of it has not yet left."""
        arrives, leaves = self._times[station][..., room + 1 :], self._times[station + 1][..., : -room - 1]
        return np.where(leaves > arrives, arrives, np.inf).min(axis=-1, initial=np.inf)


def overflow(places: Sequence[int], inputs: Any, rng: np.random.Generator) -> Any:
    """The time of the first overflow, for one run or a block of them."""
    return _Line(inputs).overflows(places).min(axis=0)


def best_allocation(inputs: Any, rng: np.random.Generator) -> tuple[int, ...]:
    """For one path: give each place in turn to the station that would overflow first."""
    line, places = _Line(inputs), [0, 0, 0]
    for _ in range(PLACES):
        (station,) = np.atleast_1d(line.overflows(places).argmin(axis=0))
        places[station] += 1
    return tuple(places)


def mean_time_to_overflow(places: Sequence[int]) -> float:
    """The exact mean, from the Markov chain of the numbers at the stations."""
    states = {state: row for row, state in enumerate(itertools.product(*(range(room + 2) for room in places)))}
    moves = zip((ARRIVAL_RATE, *SERVICE_RATES), ((1, 0, 0), (-1, 1, 0), (0, -1, 1), (0, 0, -1)), strict=True)
    rates = np.zeros((len(states), len(states)))
    for (rate, move), (state, row) in itertools.product(moves, states.items()):
        if min(after := tuple(a + b for a, b in zip(state, move, strict=True))) >= 0:
            rates[row, row] += rate
            if after in states:
                rates[row, states[after]] -= rate
    return float(np.linalg.solve(rates, np.ones(len(states)))[0])
