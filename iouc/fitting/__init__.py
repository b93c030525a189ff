"""Observations in, input models out."""

from iouc.fitting.model import InputModel

__all__ = ["InputModel"]
