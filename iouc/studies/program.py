"""The simulator of a study that names a program: JSON in, one number out."""

import json
import os
import re
import shutil
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from iouc.checks import suggestion
from iouc.errors import ArgumentError
from iouc.files.study_inputs import Input, Known
from iouc.files.study_simulator import Program
from iouc.fitting import InputModel
from iouc.fitting.empirical import EmpiricalLaw
from iouc.studies.families import family_named
from iouc.studies.processes import Ended, run_program
from iouc.studies.sources import contents_digest, python_sources

VERSION = 1
"""Of the request. A later version may add members, and keeps these."""
PYTHON = "{python}"

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eEdD][-+]?\d+)?", re.ASCII)
_SHOWN_LINES = 8


class ProgramError(Exception):
    """One run of the program failed."""


class ProgramModel:
    """Starts the study's command, in the study's folder, for each run."""

    def __init__(
        self, source: Program, folder: Path, sources: Mapping[str, Input], models: Mapping[str, InputModel]
    ) -> None:
        self._source, self._folder = source, folder.resolve()
        self._program = _found(source.command[0], self._folder)
        self._known = {name: _as_written(each) for name, each in sources.items() if isinstance(each, Known)}
        self._models = dict(models)
        self.files = sorted({*self._named_files(), *(file.resolve() for file in source.files)})
        """The files that the outputs depend on, as far as they are known."""
        self._digest = contents_digest(self.files)

    def __call__(self, system: Any, inputs: Any, rng: Any) -> float:
        request = {
            "version": VERSION,
            "system": system,
            "seed": inputs.seed,
            "inputs": {name: self._described(name, stream) for name, stream in inputs.items()},
        }
        command = [sys.executable if part == PYTHON else part for part in (self._program, *self._source.command[1:])]
        try:
            ended = run_program(command, self._folder, f"{_json(request)}\n".encode(), self._source.timeout)
        except OSError as error:
            raise ProgramError(
                f"{command[0]} cannot be started in {self._folder}: {error.strerror}. If it is a script, put its "
                'interpreter first, as in command = ["Rscript", "model.R"].'
            ) from None
        return self._number(ended)

    def fingerprint(self) -> str:
        """The arguments, the numbers of draws, and the contents of the files that the command names."""
        return json.dumps([self._source.command[1:], dict(self._source.draws), self._digest], sort_keys=True)

    def _named_files(self) -> Iterable[Path]:
        if self._program != PYTHON:
            yield Path(self._program)
        for argument in self._source.command[1:]:
            with suppress(OSError):  # an argument can be too long for a path
                for text in {argument, argument.rpartition("=")[2]}:
                    if (file := self._folder / text).is_file():
                        yield from python_sources(file, [file.parent]) if file.suffix == ".py" else [file]

    def _described(self, name: str, stream: Any) -> dict[str, Any]:
        model = self._models[name]
        described = {"family": model.family, "params": stream.params} | self._known.get(name, {})
        if isinstance(model.law, EmpiricalLaw):
            values, cumulative = model.law.cumulative(stream._theta())
            described |= {"values": values.tolist(), "cumulative": cumulative.tolist()}
        if model.law.columns:
            described["columns"] = model.law.columns
        if name in self._source.draws:
            described["draws"] = stream.draw(self._source.draws[name]).tolist()
        return described

    def _number(self, ended: Ended) -> float:
        if ended.timed_out:
            problem = f"was ended after {self._source.timeout:g} seconds. If a run can take longer, raise timeout."
        elif ended.status:
            how = f"was killed by signal {-ended.status}" if ended.status < 0 else f"exited with status {ended.status}"
            problem = f"{how}.{_quoted('standard output', ended.output)}"
        elif _NUMBER.fullmatch(ended.output):
            return float(ended.output.lower().replace("d", "e"))
        else:
            # Taking the last of several numbers would silently compare a timing, or a count, in place of the output.
            problem = (
                "must print one finite number, with a decimal point, and send all else to standard error."
                f"{_quoted('standard output', ended.output) or ' It printed nothing.'}"
            )
        raise ProgramError(f"the program {problem}{_quoted('standard error', ended.errors)}")


def check_sendable(systems: Any) -> None:
    """Refuse systems that strict JSON cannot hold."""
    try:
        _json(systems)
    except ValueError:
        raise ArgumentError(
            "A system holds inf or nan, which JSON cannot give a program. Use a large number."
        ) from None


def _json(value: Any) -> str:
    return json.dumps(value, allow_nan=False, default=lambda date: date.isoformat())


def _as_written(source: Known) -> dict[str, Any]:
    family = family_named(source.family)
    return {"family": family if isinstance(family, str) else family.name, "params": dict(source.params)}


def _found(program: str, folder: Path) -> str:
    """The program's full path. A bare name is looked for beside the study, and then on the PATH."""
    if program == PYTHON:
        return program
    if found := shutil.which(str(folder / program)) or shutil.which(program):
        return str(Path(found).absolute())
    if (folder / program).is_file():
        raise ArgumentError(
            f"The program {program} is not executable. Make it so (chmod +x), or put its interpreter first, as in "
            f'command = ["{PYTHON}", "model.py"].'
        )
    way_out = suggestion(Path(program).name, os.listdir(folder)) or " Install it, or give its path."  # noqa: PTH208
    if " " in Path(program).name:
        way_out = " Give each argument its own quotes in the list: no shell is used."
    elif program.startswith("python"):
        way_out = f' Write "{PYTHON}" for the Python that runs iouc.'
    raise ArgumentError(f"The program {program} was not found beside the study or on the PATH.{way_out}")


def _quoted(stream: str, text: str) -> str:
    lines = text.splitlines()
    if "Traceback (most recent call last):" in lines:  # a Python program's own: keep its last place and the error
        places = [place for place, line in enumerate(lines) if line.startswith('  File "')]
        lines = lines[places[-1] :] if places else lines
    shown = "".join(f"\n    {line[:300]}" for line in lines[-_SHOWN_LINES:])
    return f"\n  its {stream}:{shown}" if shown else ""
