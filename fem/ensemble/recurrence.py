"""Newmark's constant average acceleration for a reduced model, as constant coefficients.

With w = load a − Bᵀ h, the method gives for each oscillator

    k̂ q[n+1] = (w[n+1] + 2 w[n] + w[n−1]) − (2k − 8m/dt²) q[n] − (k − 2c/dt + 4m/dt²) q[n−1],

where k̂ = k + 2c/dt + 4m/dt². Call the part of q[n+1] that comes from the last two terms its
coast, and the weighted sum of three values of an a or an h its drive. Only the newest h is unknown,
so one matrix product forecasts the step without it, and the iteration runs on the links alone.
"""

from typing import NamedTuple

import numpy as np

from fem.ensemble.reduction import Reduced
from fem.geometry import Array

TOLERANCE = 1e-3
"""On the change of a link's motion, as a share of its scale: so also on its force."""


class Recurrence(NamedTuple):
    """What the kernel needs for one time step. x stands for the links' moving motions."""

    dt: float
    memory: Array
    """[oscillator, 2] The coast from q[n] and q[n−1]."""
    drives: Array
    """[oscillator, drive] The rest of q[n+1]."""
    forecast: Array
    """[x or response, coast or drive] x is for links that keep their stiffest slope."""

    relief: Array
    """[x, x] What a force in excess of that slope adds to x."""
    stiffest: Array
    slope: Array
    """h = excess + slope x."""
    dashpot: Array
    """4c/dt, which renews a dashpot's memory of its motion."""
    tolerance: Array
    moving: Array
    rest_motion: Array
    rest_force: Array
    rest_state: Array

    forecast_rows: Array
    """[response] Its row of the forecast. One that follows from x alone has a row of zeros."""
    link_gauges: Array
    """[response, h or x] What the links add to the forecast."""
    ground_gauges: Array
    start_gauges: Array
    """[response, direction] The relative acceleration at t = 0."""
    inertial: Array
    rest_values: Array


def recurrence(reduced: Reduced, dt: float) -> Recurrence:
    m, c, k = 4 * reduced.mass / dt**2, 2 * reduced.damping / dt, reduced.stiffness
    effective, motions, gauges = (k + c + m)[:, None], reduced.motions, reduced.gauges
    yielding = -motions.T / effective
    drives = np.hstack([reduced.load / effective, yielding])

    viscosity, stiffest = reduced.slopes("viscosity"), reduced.slopes("stiffest")
    slope = stiffest - reduced.slopes("linear") + 2 * viscosity / dt
    # Modified Newton's constant matrix.
    stiffened = np.linalg.inv(np.eye(len(slope)) - motions @ yielding * slope)

    # A slip is one of the links' motions. Reading it there spares a sum over the oscillators.
    from_x = gauges @ np.linalg.pinv(motions, rcond=1e-6)
    summed = abs(gauges - from_x @ motions).max(axis=1) > 1e-12 * abs(gauges).max(axis=1)
    from_x[summed] = 0
    from_h = summed[:, None] * gauges @ yielding + reduced.force_gauges
    forecast = np.vstack([stiffened @ motions, gauges[summed]])

    heavy = m > 1e-13 * k
    arrays = {
        **vars(reduced),
        "memory": np.column_stack([2 * (m - k), c - k - m]) / effective,
        "drives": drives,
        "forecast": np.hstack([forecast, forecast @ drives]),
        "relief": stiffened @ motions @ yielding,
        "stiffest": stiffest,
        "slope": slope,
        "dashpot": 4 * viscosity / dt,
        "tolerance": np.where(stiffest > 0, TOLERANCE * reduced.slopes("scale"), np.inf),
        "forecast_rows": np.where(summed, len(slope) + np.cumsum(summed) - 1, len(forecast)),
        "link_gauges": np.hstack([from_h, from_x]),
        "start_gauges": gauges[:, heavy] @ (reduced.load[heavy] / reduced.mass[heavy, None]),
    }
    # One memory layout for every model, so that the kernel is compiled once.
    return Recurrence(float(dt), *(np.array(arrays[n], order="C") for n in Recurrence._fields[1:]))
