"""Which simulated system could really be the best, when the inputs were fitted to limited data.

Names are imported on first use, so that ``import iouc`` loads no numerical library.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from iouc.errors import ArgumentError, DataError, IoucError, IoucWarning, SimulationError
from iouc.version import __version__

if TYPE_CHECKING:
    from iouc import problems, search, selection
    from iouc.calibration import Coverage, coverage
    from iouc.comparison import Comparison, analyze, compare, load, mcb
    from iouc.experiment.design import Design, design
    from iouc.files import read
    from iouc.fitting import Family, InputModel, fit, known, rank_families
    from iouc.report.advice import Advice

_HOMES = {
    "iouc.calibration": ("Coverage", "coverage"),
    "iouc.comparison": ("Comparison", "analyze", "compare", "load", "mcb"),
    "iouc.experiment.design": ("Design", "design"),
    "iouc.files": ("read",),
    "iouc.fitting": ("Family", "InputModel", "fit", "known", "rank_families"),
    "iouc.report.advice": ("Advice",),
}
_SUBPACKAGES = ("problems", "search", "selection")

__all__ = [
    "Advice",
    "ArgumentError",
    "Comparison",
    "Coverage",
    "DataError",
    "Design",
    "Family",
    "InputModel",
    "IoucError",
    "IoucWarning",
    "SimulationError",
    "__version__",
    "analyze",
    "compare",
    "coverage",
    "design",
    "fit",
    "known",
    "load",
    "mcb",
    "problems",
    "rank_families",
    "read",
    "search",
    "selection",
]


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return import_module(f"iouc.{name}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(home), name)
    raise AttributeError(f"module 'iouc' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
