"""Likelihood-ratio scores: how the chance of a run's draws changes with the parameters of the inputs."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from iouc.arrays import Floats, Values
from iouc.errors import SimulationError
from iouc.fitting import InputModel
from iouc.fitting.categorical import CategoricalLaw
from iouc.fitting.law import Law
from iouc.search.vectors import Paths

_STEP = 1e-3


def with_parameters(inputs: Mapping[str, InputModel]) -> dict[str, InputModel]:
    """The inputs that have estimated parameters which the user sees."""
    return {name: model for name, model in inputs.items() if model.theta.size and model.law.names}


class _Recorder:
    """A stream that keeps its draws."""

    def __init__(self, name: str, stream: Any, runs: int, columns: int) -> None:
        self._name, self._stream = name, stream
        self._shape = (runs, -1, columns) if columns else (runs, -1)
        self.drawn: list[Values] = []

    def draw(self, size: Any = None) -> Any:
        values = self._stream.draw(size)
        if np.size(values):
            self.drawn.append(np.array(values).reshape(self._shape))
        return values

    @property
    def params(self) -> Any:
        raise SimulationError(
            f'it read the parameters of "{self._name}", and a likelihood ratio sees only their effect through draw(). '
            'Use finite_difference(..., wrt="inputs").'
        )

    dist = params


class _Recorded(dict[str, Any]):
    """``inputs``, with the streams of `models` recorded."""

    def __init__(self, inputs: Any, models: Mapping[str, InputModel]) -> None:
        recorders = {
            name: _Recorder(name, inputs[name], inputs.runs, len(model.law.columns)) for name, model in models.items()
        }
        super().__init__({**inputs, **recorders})
        self._inputs = inputs

    def __missing__(self, name: str) -> Any:
        return self._inputs[name]

    def __getattr__(self, name: str) -> Any:
        return getattr(self._inputs, name)


def outputs_and_scores(system: Any, paths: Paths) -> Floats:
    """(paths, 1 + p): each output, and the slope of its draws' log-likelihood along each column of each input's L.

    A run may decide as it goes how many values to draw; the sum over those it drew is still its score.
    """
    simulate, models = paths.simulation.simulate, with_parameters(paths.simulation.inputs)
    calls: list[_Recorded] = []

    def recording(system: Any, inputs: Any, rng: np.random.Generator) -> Any:
        calls.append(_Recorded(inputs, models))
        return simulate(system, calls[-1], rng)

    columns: list[Values] = [paths.outputs(system, recording)]
    for name, model in models.items():
        parts = [(call, part) for call, recorded in enumerate(calls) for part in recorded[name].drawn]
        if not parts:
            columns += [np.zeros(len(paths.replications))] * model.theta.size
            continue
        owners = np.concatenate([call + np.repeat(np.arange(len(part)), part.shape[1]) for call, part in parts])
        drawn = np.concatenate([part.reshape(-1, *part.shape[2:]) for _, part in parts])
        for step in _STEP * model.root.T:
            rise = _log_density(model.law, model.theta + step, drawn) - _log_density(
                model.law, model.theta - step, drawn
            )
            columns.append(np.bincount(owners, rise / (2 * _STEP), len(paths.replications)))
    return np.column_stack(columns)


def _log_density(law: Law, theta: Floats, values: Values) -> Floats:
    if isinstance(law, CategoricalLaw):
        places = {label: place for place, label in enumerate(law.labels.tolist())}
        return np.log(law.natural(theta))[[places[label] for label in values.tolist()]]
    return law.logpdf(values, theta) if hasattr(law, "logpdf") else np.atleast_1d(law.dist(theta).logpdf(values))
