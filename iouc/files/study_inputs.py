"""A study's inputs: fitted to data, taken from a published estimate, or known."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from iouc import limits
from iouc.files.study_sections import Section, written

READING_KEYS = (
    *("sheet", "header", "delimiter", "decimal", "encoding", "skip", "totals", "missing"),
    *("gaps", "unit", "clock", "dayfirst", "labels"),
)
"""The options of `iouc.read`, which checks their values."""

_FITTED_KEYS = ("family", "file", "column", "columns", "censored", *READING_KEYS)
_PUBLISHED_KEYS = ("family", "params", "size", "stderr", "correlation", "cov")
_KNOWN_KEYS = ("family", "params", "known")


@dataclass(frozen=True)
class Fitted:
    """Observations in a file, and the family to fit to them."""

    family: str
    file: Path
    columns: tuple[str | int, ...] = ()
    """Headings, or positions from 1. None is needed where the file has one column."""
    censored: str | int | None = None
    """The column that says which values are censored."""
    reading: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Published:
    """Someone's estimate from `size` observations. `cov` is in the order of `params`."""

    family: str
    params: Mapping[str, float]
    cov: list[Any]
    size: int


@dataclass(frozen=True)
class Known:
    """A distribution with no uncertainty."""

    family: str
    params: Mapping[str, float]


Input = Fitted | Published | Known


def study_inputs(inputs: Section) -> dict[str, Input]:
    """Each table under ``inputs``."""
    limits.refuse_beyond(limits.PARAMETERS, len(inputs.values), f"inputs in {inputs.study}", "Merge or drop some.")
    for name, value in inputs.values.items():
        if not name or not isinstance(value, dict):
            raise inputs.error(
                f"{written(name)} is not an input. Give each input a table with its name, as in [inputs.demand], and "
                "put file, column and family under that."
            )
    return {name: _input(inputs.section(name)) for name in inputs.values}


def _input(section: Section) -> Input:
    section.allow(dict.fromkeys((*_FITTED_KEYS, *_PUBLISHED_KEYS, *_KNOWN_KEYS)))
    family = section.require("family", str, '"gamma", or "auto" to have one chosen, or "empirical" for none')
    if section.get("known", bool):
        _only(section, _KNOWN_KEYS, "a known input, which has no data and no error")
        return Known(family, _numbers(section, "params"))
    if "file" in section:
        _only(section, (*_FITTED_KEYS, "known"), "an input that is fitted to a file")
        return _fitted(section, family)
    if "params" not in section:
        raise section.error(
            'file is missing. Add it, as in file = "demand.csv". With no data, give params and then either size and '
            "stderr (a published estimate) or known = true."
        )
    _only(section, (*_PUBLISHED_KEYS, "known"), "a published estimate, which has no file")
    params = _numbers(section, "params")
    cov = _covariance(section, list(params))
    return Published(family, params, cov, section.require("size", int, "60, the number of observations behind it"))


def _only(section: Section, keys: tuple[str, ...], kind: str) -> None:
    if strays := [key for key in section.values if key not in keys]:
        raise section.error(f"{strays[0]} does not apply to {kind}. Remove it.")


def _fitted(section: Section, family: str) -> Fitted:
    if "column" in section and "columns" in section:
        raise section.error("give column or columns, not both.")
    columns = _columns(section, "columns" if "columns" in section else "column")
    censored = _columns(section, "censored")
    if len(censored) > 1 or (censored and len(columns) != 1):
        raise section.error(
            'censored names one column and needs one other, as in column = "hours", censored = "running".'
        )
    file = section.path("file", section.get("file", str))
    reading = {name: section.values[name] for name in READING_KEYS if name in section}
    return Fitted(family, file, columns, censored[0] if censored else None, reading)


def _columns(section: Section, key: str) -> tuple[str | int, ...]:
    if key not in section:
        return ()
    value = section.values[key]
    names = value if isinstance(value, list) else [value]
    if not names or not all(type(name) in (str, int) for name in names):
        raise section.error(
            f"{key} must be a column's heading in quotes, or its position from 1, not {written(value)}."
        )
    return tuple(names)


def _numbers(section: Section, key: str) -> dict[str, float]:
    section.require(key, dict, "{mean = 12.5}")
    table = section.section(key)
    return {name: table.get(name, float) for name in table.values}


def _covariance(section: Section, names: list[str]) -> list[Any]:
    if "cov" in section:
        _only(section, ("family", "params", "size", "cov", "known"), "an estimate that has cov")
        return section.get("cov", list)
    if "stderr" not in section:
        raise section.error(
            "these params have no error. For a published estimate add size and stderr (or cov); if they are certain, "
            "add known = true."
        )
    errors = _numbers(section, "stderr")
    if set(errors) != set(names) or not all(error > 0 for error in errors.values()):
        raise section.error(f"stderr must have a number above 0 for each of {', '.join(names)}, not {written(errors)}.")
    # Taking the estimates as uncorrelated would be a silent guess, and for a gamma a very bad one.
    example = "0 if the estimates are uncorrelated; or give cov in place of stderr"
    correlation = section.require("correlation", float, example) if len(names) > 1 else 0
    if not -1 < correlation < 1 or (correlation and len(names) > 2):
        raise section.error("correlation must be between -1 and 1, and 0 for more than two params. Or give cov.")
    return [[errors[a] * errors[b] * (1 if a == b else correlation) for b in names] for a in names]
