"""Call the user's simulator on one block, and check what it returns."""

import math
import numbers
import reprlib
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from iouc.arrays import Floats
from iouc.errors import SimulationError
from iouc.experiment import seeds
from iouc.experiment.block import Block
from iouc.experiment.streams import Inputs
from iouc.fitting import InputModel

Simulator = Callable[[Any, Any, np.random.Generator], Any]

VECTOR_ROWS = 1024
"""Replications in one call of a vectorised simulator. Its `rng` is keyed by the call, so this never varies."""
_SCALAR_ROWS = 128


@dataclass(frozen=True, eq=False)
class Simulation:
    """A simulator with its inputs and seed: all that a worker needs to run any block."""

    simulate: Simulator
    inputs: Mapping[str, InputModel]
    seed: int
    vectorized: bool

    def run(self, block: Block) -> tuple[Floats, set[str]]:
        """The outputs (replications, systems), and the names of the inputs that were drawn from or read."""
        outputs = np.empty((len(block.replications), len(block.systems)))
        used: set[str] = set()
        call, size = (self._vectorized, VECTOR_ROWS) if self.vectorized else (self._scalar, _SCALAR_ROWS)
        for rows, piece in block.pieces(size) if block.runs else ():
            inputs = Inputs(self.inputs, self.seed, piece, self.vectorized)
            call(piece, inputs, outputs[rows])
            used |= inputs._used()
            inputs._close()
        return outputs, used

    def _scalar(self, block: Block, inputs: Inputs, outputs: Floats) -> None:
        simulate, rewind, systems = self.simulate, inputs._rewind, list(block.systems.items())
        for row in range(len(outputs)):
            if row:
                inputs._move_to(row)
            values = []
            for name, system in systems:
                try:
                    value = simulate(system, inputs, rewind())
                except (Exception, SystemExit) as error:
                    raise self._failure(block, row, name, _raised(error)) from error
                if not (isinstance(value, float) and math.isfinite(value)):
                    value = self._number(value, block, row, name)
                values.append(value)
            outputs[row] = values

    def _number(self, value: Any, block: Block, row: int, name: Hashable) -> float:
        number = value[()] if isinstance(value, np.ndarray) else value
        if isinstance(number, numbers.Real | Decimal | np.bool_) and abs(float(number)) < math.inf:
            return float(number)
        hint = "Make it return one finite number for every run."
        if value is None:
            hint = "Does it end with a return statement?"
        elif isinstance(value, np.ndarray) and value.ndim:
            hint = "Reduce it to one number, such as its mean; or pass vectorized=True if it does a block of runs."
        raise self._failure(block, row, name, f"returned {reprlib.repr(value)}, which is not a finite number. {hint}")

    def _vectorized(self, block: Block, inputs: Inputs, outputs: Floats) -> None:
        for column, (name, system) in enumerate(block.systems.items()):
            try:
                returned = self.simulate(system, inputs, inputs._rewind())
                values = np.asarray(returned)
            except (Exception, SystemExit) as error:
                what = f"{_raised(error)} (in the block of {len(outputs)} runs that starts with this one)"
                raise self._failure(block, 0, name, what) from error
            if values.shape != (len(outputs),) or values.dtype.kind not in "biuf":
                what = (
                    f"returned {reprlib.repr(returned)}, of shape {values.shape}. With vectorized=True it must return "
                    f"one number a run, of shape ({len(outputs)},): reduce along axis=1, or leave vectorized out."
                )
                raise self._failure(block, 0, name, what)
            if not (finite := np.isfinite(values)).all():
                row = int(finite.argmin())
                self._number(float(values[row]), block, row, name)
            outputs[:, column] = values

    def _failure(self, block: Block, row: int, name: Hashable, what: str) -> SimulationError:
        run = f"replication {block.replications[row] + 1}"
        if block.first_run is not None:
            run = f"{block.first_run + row * len(block.systems) + list(block.systems).index(name)} ({run})"
        parameters = []
        for input_name, model in self.inputs.items():
            theta = block.theta[input_name][row] if input_name in block.theta else model.theta
            pairs = zip(model.law.names, model.law.natural(theta), strict=True)
            listed = ", ".join(f"{parameter}={value:.8g}" for parameter, value in pairs)
            parameters.append(f"{input_name}: {model.family}({listed})")
        where = "perturbed from the fit" if block.theta else "at the fit"
        own_seed = seeds.run_seeds(self.seed, block.lane, block.replications[row : row + 1])[0]
        return SimulationError(
            f"The simulator {what}\n"
            f"  system: {name!r}\n"
            f"  run: {run}\n"
            f"  parameters, {where}: {'; '.join(parameters) or 'none'}\n"
            f"  seed: {self.seed} (the run's own seed is {own_seed}); the same call with seed={self.seed} repeats it"
        )


def _raised(error: BaseException) -> str:
    return f"raised {type(error).__name__}: {error}"
