"""A study whose runs are made in another tool: the table goes out, and comes back with outputs."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from iouc.comparison import Comparison, analyze
from iouc.errors import DataError, warn
from iouc.experiment.design import Design
from iouc.files.runs import read_outputs, recorded_seed, write_runs
from iouc.files.study import Study
from iouc.studies.inputs import input_models
from iouc.studies.planning import analysis, planned

_FOR_THE_OUTPUTS = ("output", "decimal")


def write_design(study: Study, table: Path) -> tuple[Design, list[Path]]:
    """Write the study's run table. Returns its design, and the files written."""
    design = _design(study)
    return design, write_runs(design, table)


def analyze_table(study: Study, table: Path, reading: dict[str, Any]) -> Comparison:
    """The comparison from a filled-in run table. A study with no seed takes the one that the table records."""
    if study.seed is None and not study.ranges:
        layout = {key: value for key, value in reading.items() if key not in _FOR_THE_OUTPUTS}
        study = replace(study, seed=recorded_seed(table, **layout))
    design = _design(study)
    return analyze(design, read_outputs(design, table, **reading), **analysis(study))


def _design(study: Study) -> Design:
    if study.systems is None:
        raise DataError(
            f"{study.path} has [ranges], and a search chooses each run from the outputs so far, so its runs cannot be "
            "listed in advance. Use a [grid], or name a simulator and use `iouc run`."
        )
    if study.selection is not None:
        warn(f"{study.path}: a run table is for a comparison of all the systems. [selection] is only for `iouc run`.")
    return planned(study, study.systems, input_models(study))
