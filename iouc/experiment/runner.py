"""The one runner that comparison, selection and search share."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, Self

from iouc.arrays import Floats
from iouc.errors import ArgumentError
from iouc.experiment.block import Block
from iouc.experiment.simulation import Simulation, Simulator
from iouc.fitting import InputModel


class Runner:
    """Runs blocks of a simulator. Use it in a ``with`` statement, and call `run` as often as needed.

    `total` is the number of runs expected in all, for the progress bar.
    """

    def __init__(
        self,
        simulate: Simulator,
        inputs: Mapping[str, InputModel],
        *,
        seed: int,
        vectorized: bool = False,
        workers: Any = 1,
        checkpoint: str | os.PathLike[str] | None = None,
        progress: bool | None = None,
        total: int | None = None,
        same_model: bool = False,
    ) -> None:
        if not callable(simulate):
            raise ArgumentError(
                f"simulate must be a function simulate(system, inputs, rng), not a {type(simulate).__name__}."
            )
        self._simulation = Simulation(simulate, inputs, seed, vectorized)
        self._used: set[str] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        pass

    def run(self, blocks: Sequence[Block], out: Sequence[Floats] | None = None) -> list[Floats]:
        """Each block's outputs, (replications, systems); written into `out` where that is given."""
        results = []
        for place, block in enumerate(blocks):
            outputs, used = self._simulation.run(block)
            self._used |= used
            if out is not None:
                out[place][:] = outputs
            results.append(outputs)
        return results

    @property
    def warnings(self) -> tuple[str, ...]:
        """A message for each input that no run so far has drawn from or read."""
        return tuple(
            f"{name}: the simulator never drew from this input or read its parameters, so its uncertainty is not in "
            f'the result. Use inputs["{name}"].draw() in the simulator, or leave the input out.'
            for name in self._simulation.inputs
            if name not in self._used
        )
