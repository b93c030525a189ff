"""The study that ``iouc init`` writes. No numerical library is imported here."""

import os
import random
from pathlib import Path

from iouc.errors import DataError
from iouc.files.text import FilePath, as_path

_STUDY = """\
# Run this with: iouc run study.toml --report report.html
# Paths are relative to this file. Settings go above the first [table].
version = 1
title = "How many loaves should the bakery order each day?"
description = "The output is the mean daily profit. The demand data are synthetic: replace them with your own."

goal = "max"                    # "max" or "min": which way the output is better
simulator = "model.py:profit"   # running the study runs this code
systems = [80, 100, 120, 140, 160, 180]

alpha = 0.05                    # the chance of being wrong
replications = 200
seed = 1

[inputs.demand]
file = "demand.csv"
column = "demand"
family = "lognormal"            # to rank the families: iouc fit demand.csv --column demand
"""

_MODEL = '''\
"""A bakery orders the same number of loaves each day, and throws away what it does not sell."""

PRICE = 10
COST = 3
DAYS = 20


def profit(order, inputs, rng):
    """One replication of one system: the mean daily profit.

    Draw from `inputs` whatever was fitted to data, and from `rng`, a NumPy generator, anything else that is random.
    """
    demand = inputs["demand"].draw(DAYS)
    sold = demand.clip(max=order)
    return (PRICE * sold - COST * order).mean()
'''

_DAYS = 100


def write_starter(folder: FilePath) -> list[Path]:
    """Write a study, its model and its synthetic data into `folder`, unless that would replace a file."""
    home = as_path(folder)
    contents = {home / "study.toml": _STUDY, home / "model.py": _MODEL, home / "demand.csv": _demand()}
    if taken := [file.name for file in contents if os.path.lexists(file)]:
        raise DataError(f"{home} already has {', '.join(taken)}, so nothing was written. Name a new folder.")
    written: list[Path] = []
    try:
        home.mkdir(parents=True, exist_ok=True)
        for file, text in contents.items():
            with file.open("x", encoding="utf-8") as stream:
                written.append(file)
                stream.write(text)
    except OSError as error:
        for file in written:
            file.unlink(missing_ok=True)
        cause = "it is a file" if home.is_file() else error.strerror
        raise DataError(f"A study cannot be written in {home}: {cause}. Name another folder.") from None
    return written


def _demand() -> str:
    source = random.Random(1)
    return "day,demand\n" + "".join(f"{day + 1},{source.lognormvariate(4.6, 0.5):.0f}\n" for day in range(_DAYS))
