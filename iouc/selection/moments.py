"""Means and variances that are exact for constant outputs, and keep their digits beside a large offset."""

from collections.abc import Iterator

import numpy as np

from iouc.arrays import Floats

_CELLS = 2**21


def mean_and_squares(outputs: Floats) -> tuple[Floats, Floats]:
    """The mean along the first axis, and the sum of squared deviations from it."""
    shifted = outputs - outputs[0]
    mean = shifted.sum(axis=0) / len(outputs)
    return outputs[0] + mean, ((shifted - mean) ** 2).sum(axis=0)


def difference_variances(outputs: Floats, paired: bool) -> Iterator[tuple[slice, Floats]]:
    """The variance of the difference of each pair of systems, (k, k), a band of rows at a time to bound the memory."""
    runs, k = outputs.shape
    # Removing what all systems share keeps the Gram matrix from cancelling away the digits of a small difference.
    centred = outputs - outputs[:, :1] if paired else outputs
    centred = (centred - mean_and_squares(centred)[0]) / np.sqrt(runs - 1)
    own = (centred**2).sum(axis=0)
    height = max(1, _CELLS // k)
    for start in range(0, k, height):
        band = slice(start, start + height)
        variances = own[band, None] + own
        yield band, np.maximum(variances - 2 * centred[:, band].T @ centred, 0) if paired else variances
