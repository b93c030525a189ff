"""The columns that a run table has and `Design.runs` has not."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from iouc.arrays import Ints
from iouc.experiment.design import Design
from iouc.experiment.systems import name_of

Cell = str | int | float | None


def system_fields(design: Design) -> dict[str, list[Cell]]:
    """Columns ``system.<field>``, with a cell for each system. There are none where the names say everything."""
    records = [_fields(name, system, place) for place, (name, system) in enumerate(design.systems.items())]
    keys = dict.fromkeys(key for record in records for key in record)
    return {f"system.{key}": [record.get(key) for record in records] for key in keys}


def table_numbers(design: Design) -> Ints:
    """Which cumulative table of an empirical input each run uses: 1 at the fit, then one for each perturbed point."""
    return np.maximum(np.arange(len(design)) // len(design.systems) - design.replications + 2, 1)


def as_cell(value: Any, place: int = 0) -> Cell:
    """A number as it is, and anything else as text."""
    plain = name_of(value, place)
    return plain if isinstance(plain, int | float) and not isinstance(plain, bool) else str(plain)


def _fields(name: object, system: Any, place: int) -> dict[str, Cell]:
    if dataclasses.is_dataclass(system) and not isinstance(system, type):
        system = {field.name: getattr(system, field.name) for field in dataclasses.fields(system)}
    elif isinstance(system, tuple) and hasattr(system, "_asdict"):
        system = system._asdict()
    if isinstance(system, Mapping):
        return {str(key): as_cell(value, place) for key, value in system.items()}
    return {} if name_of(system, place) == name else {"value": as_cell(system, place)}
