"""A study file, checked. Reading one runs no code and loads no numerical library."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from iouc import checks
from iouc.errors import ArgumentError
from iouc.files.study_inputs import Fitted, Input, study_inputs
from iouc.files.study_sections import COMPARISON_KEYS, TOP_KEYS, Section
from iouc.files.study_simulator import FUNCTION_KEYS, PROGRAM_KEYS, Function, Program, study_simulator
from iouc.files.study_syntax import read_toml
from iouc.files.study_systems import Systems, grid_systems, listed_systems, search_ranges
from iouc.files.text import FilePath, as_path

VERSION = 1
USUAL_NAME = "study.toml"

_KINDS = dict(zip(COMPARISON_KEYS, (float, str, int, int, str, str, list), strict=True))
_ELSEWHERE = {
    **dict.fromkeys((*FUNCTION_KEYS, *PROGRAM_KEYS), "It belongs in a [simulator] table, beside function or command."),
    **dict.fromkeys(("workers", "checkpoint", "report", "save"), "It is a flag of `iouc run`."),
    **dict.fromkeys(("procedure", "budget", "delta"), "It belongs in a [selection] or [search] table."),
    "confidence": "Give alpha, the chance of being wrong: 0.05 for 95% confidence.",
}


@dataclass(frozen=True)
class Study:
    """What to compare, on which inputs, and how. It has either `systems` or `ranges`."""

    path: Path
    title: str | None
    description: str | None
    goal: str
    seed: int | None
    tolerance: float | None
    """The difference in mean output that is too small to matter, for the advice."""
    settings: Mapping[str, Any]
    """The arguments of `iouc.compare` that the file gives."""
    simulator: Function | Program | None
    inputs: Mapping[str, Input]
    systems: Systems | None
    ranges: Mapping[str, tuple[float, float]] | None
    selection: Section | None
    search: Section | None
    """The keys of `selection` and `search` depend on the procedure, and are checked by `iouc.studies`."""

    @property
    def files(self) -> list[Path]:
        """The study and its data files."""
        return [self.path, *(source.file for source in self.inputs.values() if isinstance(source, Fitted))]


def read_study(path: FilePath) -> Study:
    """The study in the file at `path`, or in the ``study.toml`` of the folder at `path`."""
    file = as_path(path)
    file = file / USUAL_NAME if file.is_dir() else file
    top = Section(file, "", read_toml(file))
    _check_version(top)
    top.allow(TOP_KEYS, _ELSEWHERE)
    inputs = study_inputs(top.section("inputs"))
    systems, ranges = _candidates(top)
    simulator = study_simulator(top, inputs)
    goal = top.require("goal", str, '"min" for a cost or a delay, or "max" for a profit').strip().lower()
    seed, tolerance = top.get("seed", int), top.get("tolerance", float)
    settings = {key: top.get(key, kind) for key, kind in _KINDS.items() if key in top}
    try:
        checks.goal_sign(goal)
        seed = None if seed is None else checks.whole_number("seed", seed, 0)
        tolerance = None if tolerance is None else checks.positive_number("tolerance", tolerance)
    except ArgumentError as error:
        raise top.error(str(error)) from None
    return Study(
        file,
        top.get("title", str),
        top.get("description", str),
        goal,
        seed,
        tolerance,
        {key: value.strip().lower() if isinstance(value, str) else value for key, value in settings.items()},
        simulator,
        inputs,
        systems,
        ranges,
        top.section("selection") if "selection" in top else None,
        top.section("search") if ranges else None,
    )


def _check_version(top: Section) -> None:
    version = top.get("version", int, VERSION)
    if version > VERSION:
        raise top.error(
            f"this study has version {version} of the format, and this iouc reads up to {VERSION}. Upgrade iouc. "
            "(version is the format's, not your own revision number.)"
        )
    if version < 1:
        raise top.error(f"there is no version {version} of the study format. Write version = {VERSION}.")


def _candidates(top: Section) -> tuple[Systems | None, dict[str, tuple[float, float]] | None]:
    given = [key for key in ("systems", "grid", "ranges") if key in top]
    if not given:
        raise top.error(
            "there are no systems. Add a list such as systems = [80, 100, 120], a [grid], or [ranges] to search."
        )
    if len(given) > 1:
        raise top.error(f"{given[0]} and {given[1]} both say what to compare. Keep one.")
    if "ranges" in top:
        if "selection" in top:
            raise top.error("[selection] picks from a list of systems, not from [ranges]. Remove it, or use a [grid].")
        return None, search_ranges(top.section("ranges"))
    if "search" in top:
        raise top.error(f"[search] needs [ranges] in place of {given[0]}. Add them, or remove [search].")
    return listed_systems(top) if "systems" in top else grid_systems(top.section("grid")), None
