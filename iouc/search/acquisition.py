"""What one more observation at a point is worth. Larger outputs are better."""

import math

import numpy as np
from scipy.special import ndtr

from iouc.arrays import Floats


def _density(z: Floats) -> Floats:
    return np.exp(-0.5 * z * z) / math.sqrt(2 * math.pi)


def expected_improvement(mean: Floats, sd: Floats, target: float) -> Floats:
    """E max(Y − target, 0) for Y ~ N(mean, sd²)."""
    z = (mean - target) / sd
    return sd * np.maximum(z * ndtr(z) + _density(z), 0.0)


def augmented_improvement(mean: Floats, sd: Floats, target: float, noise: float) -> Floats:
    """Expected improvement times 1 − √(noise / (sd² + noise)), which discounts a point that is already well known."""
    return expected_improvement(mean, sd, target) * (1 - np.sqrt(noise / (sd * sd + noise)))


def knowledge_gradient(means: Floats, slopes: Floats) -> Floats:
    """E maxᵢ(meansᵢ + slopesᵢ Z) − maxᵢ meansᵢ for a standard normal Z, exactly, for each row of (n, lines).

    Line i is on top from its last crossing with a flatter line to its first crossing with a steeper one.
    """
    means = means - means.max(axis=1, keepdims=True)
    rise = means[:, None, :] - means[:, :, None]
    steeper = slopes[:, :, None] - slopes[:, None, :]
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        crossing = rise / steeper
    start = np.where(steeper > 0, crossing, -np.inf).max(axis=2).clip(-40, 40)
    stop = np.where(steeper < 0, crossing, np.inf).min(axis=2).clip(-40, 40)
    earlier = np.tri(means.shape[1], k=-1, dtype=bool)
    hidden = ((steeper == 0) & ((rise > 0) | ((rise == 0) & earlier))).any(axis=2)
    pieces = means * (ndtr(stop) - ndtr(start)) + slopes * (_density(start) - _density(stop))
    return np.maximum(np.where((start < stop) & ~hidden, pieces, 0.0).sum(axis=1), 0.0)
