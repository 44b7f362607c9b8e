"""Errors and intervals of a mean of skewed shares, and the signs that they cannot be trusted."""

import numpy as np
from scipy import special

from fem.geometry import Array

MISSED = -np.log(0.025)
"""An event expected this many times is missed altogether in 2.5 % of all runs."""
SUPPORT = 10
"""A curve ends where fewer effective exceedances than this remain."""
ENOUGH = 30
"""With fewer effective exceedances, unequal weights give no reliable error."""
HEAVY_TAIL = 0.7
MANY = 300
"""With this many effective exceedances, only weights without a finite mean are too heavy."""


def effective_number(total: Array | float, squares: Array | float) -> Array:
    """Kish's effective number of terms in a sum."""
    return np.square(total) / np.maximum(squares, 1e-300)


def standard_error(total: Array | float, squares: Array | float, units: int) -> Array:
    """Of the mean share."""
    return np.sqrt(np.maximum(squares - np.square(total) / units, 0) / units / max(units - 1, 1))


def binomial_interval(count: Array, units: int) -> tuple[Array, Array]:
    """Clopper and Pearson's exact 95 % interval."""
    low = special.betaincinv(np.maximum(count, 1), units - count + 1, 0.025)
    high = special.betaincinv(count + 1, np.maximum(units - count, 1), 0.975)
    return np.where(count > 0, low, 0.0), np.where(count < units, high, 1.0)


def gamma_interval(mean: Array, error: Array, step: Array) -> tuple[Array, Array]:
    """Fay and Feuer's 95 % interval for a weighted count.

    Skewed weights err on the low side, by missing the rare large ones. So the upper end allows
    for one more exceedance that would add `step` to the mean.
    """

    def quantile(mean: Array, error: Array, probability: float) -> Array:
        shape = np.clip((mean / np.maximum(error, 1e-150)) ** 2, 1e-3, 1e14)
        return mean * special.gammaincinv(shape, probability) / shape

    return quantile(mean, error, 0.025), quantile(mean + step, np.hypot(error, step), 0.975)


def tail_shape(shares: Array) -> float | None:
    """The shape of a generalised Pareto law fitted to the largest shares, by Zhang and Stephens.

    The variance is infinite from 0.5 and the mean from 1. None if the tail is short or flat.
    """
    count = int(min(len(shares) / 5, 3 * np.sqrt(len(shares))))
    if count < 10:
        return None
    top = np.sort(np.partition(shares, -count - 1)[-count - 1 :])
    excess = (top[1:] - top[0]) / top[-1]
    quartile = excess[int(count / 4 + 0.5) - 1]
    if quartile <= 1e-12:
        return None
    points = 30 + int(np.sqrt(count))
    rates = 1 / excess[-1] + (1 - np.sqrt(points / (np.arange(points) + 0.5))) / (3 * quartile)
    shapes = np.log1p(-rates[:, None] * excess).mean(axis=1)
    rate = rates @ special.softmax(count * (np.log(-rates / shapes) - shapes - 1))
    return float(np.log1p(-rate * excess).mean())


def followers(values: Array, weights: Array | None, lead: int) -> tuple[int, ...]:
    """The responses that rise and fall with the lead, so that tuning to it serves them too."""
    centred = values - np.average(values, axis=0, weights=weights)
    product = np.average(centred * centred[:, [lead]], axis=0, weights=weights)
    variance = np.average(centred**2, axis=0, weights=weights)
    close = product > 0.95 * np.sqrt(variance * variance[lead])
    return tuple(sorted({lead, *np.flatnonzero(close).tolist()}))
