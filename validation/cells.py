"""Keep each finished cell of a study, so that an interrupted one resumes. `make validate-clean` forgets them."""

import os
import pickle
import re
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

CACHE = Path(__file__).resolve().parent / ".cache"


def cached(name: str, function: Callable[[], T]) -> T:
    """The result stored under `name`; or else that of `function()`, which is then stored."""
    path = CACHE / (re.sub(r"[^\w.=+-]+", "_", name) + ".pickle")
    if path.exists():
        return pickle.loads(path.read_bytes())
    result = function()
    CACHE.mkdir(exist_ok=True)
    partial = path.with_suffix(f".{os.getpid()}.partial")
    partial.write_bytes(pickle.dumps(result))
    partial.replace(path)
    return result
