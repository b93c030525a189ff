"""Run tables: a design's runs for a simulator outside Python, and their outputs back."""

from iouc.files.runs.reading import read_outputs, recorded_seed
from iouc.files.runs.writing import write_runs

__all__ = ["read_outputs", "recorded_seed", "write_runs"]
