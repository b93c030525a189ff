"""A study's input models."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from iouc.errors import ArgumentError, DataError, IoucWarning, warn
from iouc.files.observations import read
from iouc.files.study import Study
from iouc.files.study_inputs import Fitted, Input, Known, Published
from iouc.fitting import InputModel, fit, known, rank_families
from iouc.studies.families import certain_distribution, family_named


@dataclass(frozen=True, eq=False)
class Observations:
    """The values read from a file, which of them are censored, and what the reader warned of."""

    values: pd.Series | pd.DataFrame
    censored: pd.Series | None
    warnings: tuple[str, ...]

    def fitted(self, family: str, name: str | None = None) -> InputModel:
        """The fit. It keeps the reader's warnings, so that a report says which values were dropped."""
        model = fit(self.values, family_named(family), censored=self.censored, name=name)
        return replace(model, warnings=(*self.warnings, *model.warnings))

    def ranking(self) -> pd.DataFrame:
        return rank_families(self.values, censored=self.censored)


def input_models(study: Study) -> dict[str, InputModel]:
    """Each of the study's inputs, by name."""
    models = {}
    for name, source in study.inputs.items():
        try:
            models[name] = _model(name, source)
        except (ArgumentError, DataError) as error:
            problem = str(error).removeprefix(f"{name}: ").removeprefix("known(): ")
            raise type(error)(f"{study.path}, [inputs.{name}]: {problem}") from None
    return models


def observations(source: Fitted, where: str = "") -> Observations:
    """Values and their censoring are read together, so that a dropped row leaves them in step.

    The reader's warnings are issued with `where` in front.
    """
    columns, options = list(source.columns), dict(source.reading)
    with _noted() as notes:
        if source.censored is None:
            values = read(source.file, columns if len(columns) > 1 else columns[0] if columns else None, **options)
            censored = None
        else:
            both = read(source.file, [*columns, source.censored], flags=[source.censored], **options)
            values, censored = both.iloc[:, 0], both.iloc[:, 1]
    for note in notes:
        warn(where + note)
    return Observations(values, censored, tuple(notes))


def described(model: InputModel) -> dict[str, Any]:
    """A fit as plain values, ready for JSON."""
    return {
        "family": model.family,
        "size": model.size,
        "censored": 0 if model.censored is None else int(model.censored.sum()),
        "params": model.params,
        "stderr": model.stderr,
        "cov": model.cov.to_numpy().tolist(),
        "loglik": model.loglik,
        "warnings": list(model.warnings),
    }


def _model(name: str, source: Input) -> InputModel:
    if isinstance(source, Known):
        return replace(known(certain_distribution(source.family, source.params)), name=name)
    if isinstance(source, Published):
        return InputModel.from_estimate(family_named(source.family), source.params, source.cov, source.size, name=name)
    return observations(source, f"[inputs.{name}]: ").fitted(source.family, name)


@contextmanager
def _noted() -> Iterator[list[str]]:
    """Collect iouc's warnings in place of issuing them. The list is filled at the end."""
    notes: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", IoucWarning)
        yield notes
    notes += [str(each.message) for each in caught if issubclass(each.category, IoucWarning)]
