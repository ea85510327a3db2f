"""Neighbouring loudspeakers that play one signal, aligned at a centre."""

from dataclasses import dataclass

import numpy as np

from rtfield.acoustics import Complexes, Indices, Points, Reals
from rtfield.acoustics.geometry import unit

_ROUNDS = 20


@dataclass(frozen=True)
class Clusters:
    """The loudspeakers of all clusters, one cluster after another."""

    positions: Points
    starts: Indices  # of each cluster
    gains: Reals
    lags: Reals  # each one's delay, as the metres that sound travels in it

    def gathered(self, fields: Complexes, wavenumbers: Reals) -> Complexes:
        """From (frequency, listener, loudspeaker) to (frequency, listener, cluster)."""
        weights = self.gains * np.exp(-1j * np.outer(wavenumbers, self.lags))
        return np.add.reduceat(fields * weights[:, None], self.starts, axis=2)


def cluster(directions: Points, count: int) -> Indices:
    """Each unit vector's cluster, of up to `count`, by Lloyd's algorithm from far-apart seeds."""
    seeds, nearness = [0], directions @ directions[0]
    while len(seeds) < count and nearness.min() < 1 - 1e-9:
        seeds.append(int(nearness.argmin()))
        nearness = np.maximum(nearness, directions @ directions[seeds[-1]])
    centres = directions[seeds]
    for _ in range(_ROUNDS):
        labels = np.unique(np.argmax(directions @ centres.T, axis=1), return_inverse=True)[1]
        centres = centres_of(directions, labels)
    return labels


def centres_of(directions: Points, labels: Indices) -> Points:
    return unit(np.transpose([np.bincount(labels, part) for part in directions.T]))
