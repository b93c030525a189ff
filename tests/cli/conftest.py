import json
import math
import os
import subprocess
import sys
import textwrap
from dataclasses import dataclass
from pathlib import Path

import pytest

from iouc.cli import main

# The mean of system a is exactly a × the input's mean, so the smallest is best at any parameters.
MODEL = """
def cost(system, inputs, rng):
    return system * inputs["x"].draw(5).mean()
"""
SETTINGS = 'goal = "min"\nsystems = [1, 2, 3]\nreplications = 10\nbootstrap = 14\nmethod = "plug-in"\n'
INPUT = '[inputs.x]\nfile = "x.csv"\nfamily = "exponential"\n'
# The quantiles of an exponential with mean 10, out of order.
OBSERVATIONS = [round(-10 * math.log((i - 0.5) / 40), 2) for i in (pow(6, n, 41) for n in range(40))]


def refuse_constant(name):
    raise AssertionError(f"{name} is not strict JSON")


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=refuse_constant)

    @property
    def error(self):
        """The one message of a user's mistake."""
        assert (self.status, self.out) == (2, ""), self.err
        assert "Traceback" not in self.err
        assert sum(line.startswith("error: ") for line in self.err.splitlines()) == 1
        return self.err[self.err.index("error: ") :]


@pytest.fixture
def command(tmp_path, monkeypatch, capfd):
    """Run a command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*argv):
        capfd.readouterr()
        status = main([str(part) for part in argv])
        return Outcome(status, *capfd.readouterr())

    return run


@pytest.fixture
def process(tmp_path):
    """Run a command in a process of its own."""

    def run(*argv, **environment):
        done = subprocess.run(
            [sys.executable, "-m", "iouc", *map(str, argv)],
            cwd=tmp_path,
            env=os.environ | environment,
            capture_output=True,
            encoding="utf-8",
            timeout=200,
        )
        return Outcome(done.returncode, done.stdout, done.stderr)

    return run


@pytest.fixture
def study(tmp_path):
    """Write a small study into a folder, and return its path. Keywords name further Python files."""

    def write(top='simulator = "model.py:cost"\nseed = 1\n', tables=INPUT, settings=SETTINGS, folder="s", **modules):
        home = Path(tmp_path, folder)
        home.mkdir(exist_ok=True)
        (home / "x.csv").write_text("x\n" + "".join(f"{value}\n" for value in OBSERVATIONS))
        for name, source in ({"model": MODEL} | modules).items():
            (home / f"{name}.py").write_text(textwrap.dedent(source), encoding="utf-8")
        (home / "study.toml").write_text(f"{settings}\n{top}\n{tables}", encoding="utf-8")
        return home / "study.toml"

    return write
