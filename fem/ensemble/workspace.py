"""Where the kernel keeps what: rows of lanes, close together so that they stay in the cache."""

from typing import NamedTuple

import numpy as np

from fem.ensemble.reduction import Reduced
from fem.geometry import Array


class Layout(NamedTuple):
    """The first row of each quantity. Those that a matrix takes together are neighbours."""

    coasts: int
    drives: int
    oscillators: int
    pending: int
    """For each drive, 2 w[n] + w[n−1]."""
    previous: int
    """For each drive, w[n]."""
    samples: int
    """The ground's acceleration at the next sample."""
    forecast: int
    h: int
    x: int
    better: int
    """The next iterate of x."""
    excess: int
    last_excess: int
    dashpots: int
    parameters: int
    motion: int
    force: int
    committed: int
    trial: int
    velocities: int
    accelerations: int
    values: int
    peaks: int
    times: int
    alive: int
    end: int


def link_rows(reduced: Reduced) -> Array:
    """The first parameter, motion and state of each link, and at the end their totals."""
    sizes = [(len(link.parameters({})), len(link.axes), link.states) for link in reduced.links]
    return np.cumsum([(0, 0, 0), *sizes], axis=0)


def layout(reduced: Reduced) -> Layout:
    parameters, motions, states = link_rows(reduced)[-1]
    (modes, directions), links = reduced.load.shape, len(reduced.moving)
    responses = len(reduced.gauges)
    groups = (
        (modes, "coasts oscillators"),
        (directions + links, "drives pending previous"),
        (directions, "samples"),
        (links + responses + 1, "forecast"),
        (links, "h x better excess last_excess dashpots"),
        (parameters, "parameters"),
        (motions, "motion force"),
        (states, "committed trial"),
        (responses, "velocities accelerations values peaks times"),
        (1, "alive"),
    )
    rows = {name: size for size, names in groups for name in names.split()}
    return Layout(*np.cumsum([0, *(rows[name] for name in Layout._fields[:-1])]).tolist())
