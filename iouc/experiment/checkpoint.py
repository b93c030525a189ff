"""Finished runs, kept in SQLite."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path


def stored_seed(path: str | os.PathLike[str]) -> int | None:
    """The seed of the checkpoint at `path`, or None if there is no checkpoint there."""
    try:
        with closing(sqlite3.connect(f"{Path(path).resolve().as_uri()}?mode=rw", uri=True)) as database:
            return int(database.execute("SELECT value FROM study WHERE key = 'seed'").fetchone()[0])
    except sqlite3.Error:
        return None
