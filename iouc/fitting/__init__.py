"""Observations in, input models out."""

from iouc.fitting.estimation import fit, known
from iouc.fitting.family import Family
from iouc.fitting.model import InputModel

__all__ = ["Family", "InputModel", "fit", "known"]
