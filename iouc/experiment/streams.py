"""What a simulator sees as ``inputs``: one synchronised stream of variates for each input."""

import math
import operator
from collections.abc import Mapping
from typing import Any

import numpy as np

from iouc.arrays import Floats, Values
from iouc.checks import suggestion
from iouc.errors import ArgumentError
from iouc.experiment import seeds
from iouc.experiment.block import Block
from iouc.fitting import InputModel

Shape = int | tuple[int, ...] | None

_LEAST_DRAWN = 16
_MOST_SHARED = 2**18
_NOTHING = np.empty(0)


class Variates:
    """One input's variates in every replication of a block, made on demand and shared by all its systems."""

    def __init__(self, name: str, model: InputModel, seed: int, block: Block, used: set[str]) -> None:
        self.name, self.model, self.seed, self.block, self.used = name, model, seed, block, used
        self.theta = block.theta.get(name, model.theta[None])
        self.values: Values = np.empty((len(block.replications), 0))
        self._natural: Floats | None = None

    def upto(self, stop: int) -> Values:
        """At least the first `stop` variates of each replication."""
        self.used.add(self.name)
        have = self.values.shape[1]
        if stop > have or not have:
            law, block = self.model.law, self.block
            count = max(stop - have, have, _LEAST_DRAWN)
            span = have * law.uniforms, (have + count) * law.uniforms
            u = seeds.uniforms(self.seed, block.lane, self.name, block.replications, *span)
            more = law.invert(u.reshape(len(u), count, law.uniforms), self.theta)
            self.values = np.concatenate([self.values, more], axis=1) if have else more
        return self.values

    def natural(self) -> Floats:
        """The natural parameters, (replications, q)."""
        self.used.add(self.name)
        if self._natural is None:
            natural = self.model.law.natural(self.theta)
            self._natural = np.broadcast_to(natural, (len(self.values), natural.shape[1]))
        return self._natural


def _checked_shape(name: str, size: Any) -> tuple[int, ...]:
    try:
        shape = tuple(map(operator.index, size if isinstance(size, tuple | list) else (size,)))
    except TypeError:
        shape = (-1,)
    if any(length < 0 for length in shape):
        raise ArgumentError(f"{name}: draw() takes a whole number of 0 or more, or a tuple of them, not {size!r}.")
    return shape


class Stream:
    """One input in one run."""

    __slots__ = ("_at", "_dist", "_inputs", "_items", "_own", "_row", "_shared", "_values")

    def __init__(self, shared: Variates, inputs: "Inputs") -> None:
        self._shared, self._inputs = shared, inputs
        self._dist: Any = None
        self._move_to(0)

    def _move_to(self, row: int) -> None:
        self._row, self._at = row, 0
        self._values: Values = _NOTHING
        self._items: list[Any] = []
        self._own: Variates | None = None
        if len(self._shared.theta) > 1:
            self._dist = None

    def draw(self, size: Shape = None) -> Any:
        """The next variate, or an array of the next ones. An input of several columns adds a last axis."""
        at = self._at
        if size is None:
            self._at = at + 1
            try:
                return self._items[at]
            except IndexError:
                return self._single(at)
        shape = None if type(size) is int and size >= 0 else _checked_shape(self._shared.name, size)
        self._at = stop = at + (size if shape is None else math.prod(shape))  # type: ignore[operator]
        if stop >= len(self._values):
            self._reach(stop)
        drawn = self._values[at:stop].copy()
        return drawn if shape is None else drawn.reshape(shape + drawn.shape[1:])

    def _single(self, at: int) -> Any:
        self._reach(at + 1)
        if self._values.ndim > 1:
            return self._values[at].copy()
        self._items = self._values.tolist()  # indexing a list is several times faster than an array
        return self._items[at]

    def _reach(self, stop: int) -> None:
        if stop <= len(self._values) and self._values is not _NOTHING:
            return
        shared, row = self._shared, self._row
        if stop * len(shared.values) <= _MOST_SHARED:
            self._values = shared.upto(stop)[row]
            return
        # A long run makes its own variates, so that it does not fill memory with its neighbours' too.
        if self._own is None:
            self._own = Variates(shared.name, shared.model, shared.seed, shared.block.rows(row, row + 1), shared.used)
        self._values = self._own.upto(stop)[0]

    @property
    def params(self) -> dict[str, Any]:
        """The parameters in force for this run."""
        return dict(zip(self._shared.model.law.names, self._shared.natural()[self._row].tolist(), strict=True))

    @property
    def dist(self) -> Any:
        """The frozen SciPy distribution in force for this run."""
        if self._dist is None:
            self._shared.used.add(self._shared.name)
            self._dist = self._shared.model.law.dist(self._theta())
        if hasattr(self._dist, "random_state"):
            self._dist.random_state = self._inputs._rng  # or else rvs() would use NumPy's global state
        return self._dist

    def _theta(self) -> Floats:
        theta = self._shared.theta
        return theta[self._row if len(theta) > 1 else 0]


class BlockStream(Stream):
    """One input in a block of runs. Every array has the runs along its first axis."""

    __slots__ = ()

    def draw(self, size: Shape = None) -> Any:
        """The next variate of each run, (runs,), or the next ones, (runs, *size)."""
        shape = () if size is None else _checked_shape(self._shared.name, size)
        at = self._at
        self._at = stop = at + math.prod(shape)
        drawn = self._shared.upto(stop)[:, at:stop].copy()
        return drawn.reshape(drawn.shape[:1] + shape + drawn.shape[2:])

    @property
    def params(self) -> dict[str, Any]:
        """The parameters in force, each an array with a value a run."""
        return dict(zip(self._shared.model.law.names, self._shared.natural().T.copy(), strict=True))

    def _theta(self) -> Floats:
        theta = self._shared.theta
        return np.broadcast_to(theta, (len(self._shared.values), theta.shape[1]))


class Inputs(dict[str, Stream]):
    """The streams by input name. `runs` is the number of runs in this call of the simulator."""

    def __init__(
        self, models: Mapping[str, InputModel], seed: int, block: Block, vectorized: bool, used: set[str]
    ) -> None:
        """`used` gains the name of each input that is drawn from or read."""
        kind = BlockStream if vectorized else Stream
        super().__init__({name: kind(Variates(name, model, seed, block, used), self) for name, model in models.items()})
        self.runs = len(block.replications) if vectorized else 1
        self._streams = tuple(self.values())
        self._seed, self._block, self._vectorized = seed, block, vectorized
        self._move_to(0)

    def __missing__(self, name: str) -> Stream:
        known = ", ".join(map(repr, self)) or "none"
        raise KeyError(f"There is no input named {name!r}.{suggestion(name, self)} The inputs are: {known}.")

    @property
    def seed(self) -> Any:
        """A 31-bit seed for this replication, for a simulator that makes its own random numbers."""
        drawn = seeds.run_seeds(self._seed, self._block.lane, self._block.replications[self._row :][: self.runs])
        return drawn if self._vectorized else int(drawn[0])

    def _move_to(self, row: int) -> None:
        """Go to another replication of the block."""
        self._row = row
        for stream in self._streams:
            stream._move_to(row)
        self._renew_rng()

    def _renew_rng(self) -> None:
        self._rng = seeds.generator(self._seed, "rng", self._block.lane, self._block.replications[self._row])
        self._bits: Any = self._rng.bit_generator
        self._state: Any = None

    def _rewind(self) -> np.random.Generator:
        """Put every stream back at the start of the replication, and give the run its `rng`."""
        for stream in self._streams:
            stream._at = 0
        if self._bits.seed_seq.n_children_spawned:  # rng.spawn() keeps a count that the state does not hold
            self._renew_rng()
        if self._state is None:
            self._state = self._bits.state
        else:
            self._bits.state = self._state
        return self._rng

    def _close(self) -> None:
        """Break the cycle between the streams and this mapping, so that their arrays are freed at once."""
        self.clear()
        self._streams = ()
