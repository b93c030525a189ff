"""Synthetic normal systems, as a source of outputs for the procedures, without the cost of a simulator."""

from dataclasses import dataclass

import numpy as np

from iouc.experiment import seeds

_DRAWN_AHEAD = 128


def generator(*purpose):
    """The random numbers of one study, cell and macro-replication."""
    return seeds.generator(0, "selection validation", *purpose)


@dataclass(frozen=True, eq=False)
class Configuration:
    """True means and standard deviations. `loadings` are each system's correlation with a shared normal variable."""

    means: np.ndarray
    sds: np.ndarray
    loadings: np.ndarray | float = 0.0


class NormalSource:
    """The outputs of a configuration. From `each`, a system's nth output is the same whichever rule asks for it."""

    def __init__(self, configuration, rng):
        self.means, self.rng = configuration.means, rng
        k = len(self.means)
        self.sds, self.loadings = np.broadcast_to(configuration.sds, k), np.broadcast_to(configuration.loadings, k)
        self.names, self.counts = range(k), np.zeros(k, np.int64)
        self._drawn = np.empty((0, k))

    def rows(self, systems, count, paired):
        self.counts[systems] += count
        loadings = self.loadings[systems] * paired
        shared, own = self.rng.standard_normal((count, 1)), self.rng.standard_normal((count, len(systems)))
        return self.means[systems] + self.sds[systems] * (loadings * shared + np.sqrt(1 - loadings**2) * own)

    def each(self, counts):
        before, self.counts = self.counts, self.counts + counts
        while self.counts.max() > len(self._drawn):
            more = self.rng.standard_normal((max(_DRAWN_AHEAD, len(self._drawn)), len(counts)))
            self._drawn = np.vstack([self._drawn, self.means + self.sds * more])
        return {i: self._drawn[before[i] : self.counts[i], i] for i in np.flatnonzero(counts).tolist()}


def slippage(k, lead):
    """The least favourable means: one system, in the middle so that no tie-break favours it, ahead of the rest."""
    return lead * (np.arange(k) == k // 2)
