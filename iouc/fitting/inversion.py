"""Quantiles of discrete distributions, with different parameters in every row.

Which method serves a variate depends only on its own uniform and parameters, never on the shape of the batch.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from iouc.arrays import Floats, Ints

Function = Callable[..., Any]

_WIDEST_TABLE = 2048
_CELLS_AT_ONCE = 2**17
_LARGEST_COUNT = 2.0**53
_LONG_ROW = 200


def row_chunks(rows: int, width: int) -> Iterator[slice]:
    """Slices of `rows` such that a table of `width` columns for each slice stays small."""
    step = max(1, _CELLS_AT_ONCE // width)
    return (slice(start, start + step) for start in range(0, rows, step))


def count_below(table: Floats, u: Floats) -> Ints:
    """How many entries of its row of `table` (rows or 1, width), which ascends, are below each `u` (rows, n)."""
    rows, width = table.shape
    if rows == 1:
        return np.searchsorted(table[0], u)
    if u.shape[1] >= _LONG_ROW and width > 64:
        return np.array([np.searchsorted(entries, levels) for entries, levels in zip(table, u, strict=True)])
    flat, first = table.ravel(), np.arange(rows)[:, None] * width
    at = np.repeat(first, u.shape[1], axis=1)
    while width > 1:  # a binary search of all rows in step
        half = width // 2
        at += half * (flat[half - 1 :].take(at) < u)
        width -= half
    return at + (flat.take(at) < u) - first


def tabled_quantile(
    u: Floats,
    params: Sequence[Floats],
    moments: tuple[Floats, Floats, Floats],
    logpmf: Function,
    ratio: Function,
    cdf: Function,
) -> Ints:
    """Quantiles (rows, n) of a count whose lower tail is no heavier than the normal's.

    `params` and `moments` (mean, sd, skewness) are each (rows, 1) or (1, 1). `ratio(k, *params)` is
    P(k)/P(k − 1), from which a row's table costs a few nanoseconds an entry. What lies beyond it is searched for.
    """
    mean, sd, skew = moments
    first = np.floor(np.clip(mean - 9 * sd, 0, _LARGEST_COUNT))
    widths = np.ceil(mean + (5 + 3 * skew) * sd + 2 - first)
    widths = np.where(widths <= _WIDEST_TABLE, widths, 0).astype(np.int64)
    width = int(widths.max(initial=0))
    steps = np.zeros(u.shape, np.int64)
    for rows in row_chunks(len(mean), width) if width else ():
        own = [values[rows] for values in params]
        with np.errstate(all="ignore"):  # rows too wide for a table may overflow, and are not read
            table = ratio(first[rows] + np.arange(width), *own)
            table[:, :1] = np.exp(logpmf(first[rows], *own))
            table = np.cumsum(np.cumprod(table, axis=1, out=table), axis=1, out=table)
        served = rows if len(mean) > 1 else slice(None)
        steps[served] = count_below(table, u[served])
    beyond = steps >= widths
    steps += first.astype(np.int64)
    if beyond.any():
        from scipy.special import ndtri

        def there(values: Floats) -> Floats:
            return values[0] if values.size == 1 else np.broadcast_to(values, u.shape)[beyond]

        z = ndtri(u[beyond])
        guess = there(mean) + there(sd) * (z + np.minimum(there(skew), 1) * (z * z - 1) / 6)
        steps[beyond] = searched_quantile(cdf, u[beyond], [there(values) for values in params], np.maximum(guess, 0))
    return steps


def searched_quantile(cdf: Function, u: Floats, params: Sequence[Any], guess: Any) -> Ints:
    """The least whole k with ``cdf(k, *params)`` ≥ `u`, searched for from `guess`. All arrays broadcast to `u`."""
    u = np.asarray(u, float)
    levels, start = u.ravel(), np.broadcast_to(guess, u.shape).ravel()
    if levels.size > 64 and all(np.size(values) == 1 for values in params):
        shared, ends = [np.ravel(values)[0] for values in params], [levels.argmin(), levels.argmax()]
        low, high = _bisected(lambda k, _: cdf(k, *shared), levels[ends], start[ends])
        if high - low <= 2 * levels.size:  # the same values of the cdf decide, so the result is the same
            return (low + np.searchsorted(cdf(np.arange(low, high, dtype=float), *shared), u)).astype(np.int64)
    spread = [np.broadcast_to(values, u.shape).ravel() for values in params]
    return _bisected(lambda k, at: cdf(k, *(values[at] for values in spread)), levels, start).reshape(u.shape)


def _bisected(cdf: Callable[[Floats, Ints], Floats], u: Floats, guess: Floats) -> Ints:
    """Gallop from `guess` until cdf(low) < u ≤ cdf(high), then halve."""
    low, high = np.full(len(u), -np.inf), np.full(len(u), np.inf)
    trial: Floats = np.rint(guess).clip(-_LARGEST_COUNT, _LARGEST_COUNT)
    at, step = np.arange(len(u)), 1.0
    while len(at):
        reached = (trial >= _LARGEST_COUNT) | ((cdf(trial, at) >= u[at]) & (trial > -_LARGEST_COUNT))
        high[at[reached]], low[at[~reached]] = trial[reached], trial[~reached]
        at = at[high[at] - low[at] > 1]
        below, above = low[at], high[at]
        trial = np.where(np.isinf(above), below + step, below + np.floor((above - below) / 2).clip(max=2.0**60))
        trial = np.where(np.isinf(below), above - step, trial).clip(-_LARGEST_COUNT, _LARGEST_COUNT)
        step *= 2
    return high.astype(np.int64)
