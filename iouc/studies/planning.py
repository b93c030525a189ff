"""A study's settings and design, checked before any run is made."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from iouc.comparison import _Settings
from iouc.errors import ArgumentError
from iouc.experiment.design import Design, design
from iouc.files.study import Study
from iouc.fitting import InputModel

_SIZES = ("replications", "bootstrap", "sampling")


def overridden(study: Study, flags: Mapping[str, Any]) -> Study:
    """`study` with the settings among `flags` that are not None."""
    given = {key: value for key, value in flags.items() if value is not None}
    settings: dict[str, Any] = {key: given[key] for key in ("alpha", "method", "replications") if key in given}
    seed, tolerance = given.get("seed", study.seed), given.get("tolerance", study.tolerance)
    return replace(study, seed=seed, tolerance=tolerance, settings={**study.settings, **settings})


def analysis(study: Study) -> dict[str, Any]:
    """The study's arguments for `iouc.analyze`."""
    return {"goal": study.goal} | {key: value for key, value in study.settings.items() if key not in _SIZES}


def planned(study: Study, systems: Any, models: Mapping[str, InputModel], **defaults: Any) -> Design:
    """The design of the study's comparison. The settings for its analysis are checked too."""
    sizes = defaults | {key: study.settings[key] for key in _SIZES if key in study.settings}
    settings: dict[str, Any] = {"alpha": 0.05, "method": "all-in", **analysis(study)}
    with naming(study):
        _Settings(**settings)
        return design(systems, models, seed=study.seed, **sizes)


@contextmanager
def naming(study: Study) -> Iterator[None]:
    """Say which study a bad setting is in."""
    try:
        yield
    except ArgumentError as error:
        raise ArgumentError(f"{study.path}: {error}") from None
