"""Measured figures as table cells."""

import numpy as np


def mean_and_error(values, name):
    """The mean of one value a macro-replication, and its standard error."""
    values = np.asarray(values, float)
    return {name: values.mean(), f"{name}_se": values.std(ddof=1) / np.sqrt(len(values))}


def with_error(table, name, spec):
    """``mean ± standard error`` for each row."""
    return [
        f"{mean:{spec}} ± {se:{spec.lstrip('+')}}" for mean, se in zip(table[name], table[f"{name}_se"], strict=True)
    ]


def share_and_runs(shares, runs):
    return [f"{share:.3f} ({count:,.0f})" for share, count in zip(shares, runs, strict=True)]
