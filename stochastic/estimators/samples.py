"""Samples as sums over independent units, whatever the method that drew them.

A unit is a history, a family of Markov chains or a direction. Its share at a level is an
unbiased estimate of the probability of reaching that level, so the estimate is the mean share.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from fem.geometry import Array


class Sample(Protocol):
    """The independent units of one chunk."""

    @property
    def units(self) -> int: ...

    @property
    def values(self) -> Array:
        """The responses that were computed, [histories, responses]."""

    def shares(self, response: int, level: float) -> Array:
        """The units' shares at a level. Zeros may be left out."""

    def moments(self, response: int, levels: Array) -> Array:
        """Sum, sum of squares and maximum of the shares, [3, (above, below), levels]."""


def summed_above(levels: Array, values: Array, weights: Array, unit: Array, units: int) -> Array:
    """For each level and unit, the sum of the unit's weights whose values reach the level."""
    bins = np.searchsorted(levels, values, side="right")
    binned = np.bincount(bins * units + unit, weights, (len(levels) + 1) * units)
    return binned.reshape(-1, units)[:0:-1].cumsum(axis=0)[::-1]


def moments_of(above: Array, totals: Array) -> Array:
    """`Sample.moments` from shares [levels, units] and each unit's whole weight."""
    below = totals - above
    sides = np.stack([above, np.where(below > 1e-12 * totals, below, 0.0)])
    return np.stack([sides.sum(axis=2), (sides**2).sum(axis=2), sides.max(axis=2)])


@dataclass(frozen=True, eq=False)
class Histories:
    """Independent histories, each with the ratio of the true density to the one it came from."""

    values: Array
    weights: Array | None = None

    @property
    def units(self) -> int:
        return len(self.values)

    def shares(self, response: int, level: float) -> Array:
        reached = self.values[:, response] >= level
        return np.ones(reached.sum()) if self.weights is None else self.weights[reached]

    def moments(self, response: int, levels: Array) -> Array:
        weights = np.ones(self.units) if self.weights is None else self.weights
        bins = np.searchsorted(levels, self.values[:, response], side="right")
        rows = []
        for join, terms in ((np.add, weights), (np.add, weights**2), (np.maximum, weights)):
            binned = np.zeros(len(levels) + 1)
            join.at(binned, bins, terms)
            rows.append([join.accumulate(binned[::-1])[-2::-1], join.accumulate(binned)[:-1]])
        return np.array(rows)
