"""The standard Student t, with infinite degrees of freedom for the normal, in logarithms that survive far tails."""

import numpy as np
from scipy import special

from iouc.arrays import Floats

NORMAL_DOF = 1e12
"""Stands for infinitely many degrees of freedom, so that one formula serves known and unknown variances."""
_FAR = 30.0


def cdf(z: Floats, dof: Floats | float) -> Floats:
    return special.ndtr(z) if np.min(dof) >= NORMAL_DOF else special.stdtr(dof, z)


def log_pdf(z: Floats, dof: Floats | float) -> Floats:
    return np.log(special.poch(dof / 2, 0.5) / np.sqrt(np.pi * dof)) - (dof + 1) / 2 * np.log1p(z**2 / dof)


def log_excess(z: Floats, dof: Floats | float) -> Floats:
    """log Ψᵥ(z) = log E[(T − z)⁺] for z ≥ 0, where Ψᵥ(z) = (ν + z²)/(ν − 1)·φᵥ(z) − z·(1 − Φᵥ(z))."""
    z = np.minimum(z, 1e50)
    near, far = np.minimum(z, _FAR), np.maximum(z, _FAR)
    log_density = log_pdf(z, dof)
    direct = (dof + near**2) / (dof - 1) - near * cdf(-near, dof) * np.exp(-np.maximum(log_density, -700))
    # The two terms cancel and then underflow, so the far tail has its own expansion.
    expanded = (dof + far**2) ** 2 / (dof * (dof - 1) * far**2) / (1 + 3 * dof / ((dof + 2) * far**2))
    return log_density + np.log(np.where(z < _FAR, direct, expanded))
