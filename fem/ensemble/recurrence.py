"""Newmark's constant average acceleration for a reduced model, as constant coefficients.

With w = load a − Bᵀ h, the method gives for each oscillator

    k̂ q[n+1] = (w[n+1] + 2 w[n] + w[n−1]) − (2k − 8m/dt²) q[n] − (k − 2c/dt + 4m/dt²) q[n−1],

where k̂ = k + 2c/dt + 4m/dt². Call the part of q[n+1] that comes from the last two terms its
`coast`, and the weighted sum of three values of an a or an h its `drive`. Then all that is linear
at the new step is a matrix times the `signals`: the coasts, the drives and h, in that order.
"""

from typing import NamedTuple

import numpy as np

from fem.ensemble.reduction import Reduced
from fem.geometry import Array

TOLERANCE = 2e-4
"""On the change of a link's motion, as a share of its scale: so also on its force."""


class Recurrence(NamedTuple):
    """What the kernel needs for one time step. x stands for the links' moving motions."""

    dt: float
    memory: Array
    """[oscillator, 2] The coast from q[n] and q[n−1]."""
    drives: Array
    """[oscillator, drive] The rest of q[n+1]."""

    free_motion: Array
    """[x, coast or drive] x if the links had their stiffest slope throughout."""
    flexibility: Array
    """[x, x] What a force in excess of that slope takes off x."""
    stiffest: Array
    slope: Array
    """h = excess + slope x − the dashpot's memory."""
    dashpot: Array
    """4c/dt, which renews that memory."""
    tolerance: Array
    moving: Array
    rest_motion: Array
    rest_force: Array
    rest_state: Array

    gauges: Array
    """[response, signal]"""
    ground_gauges: Array
    start_gauges: Array
    """[response, direction] The relative acceleration at t = 0."""
    inertial: Array
    rest_values: Array


def recurrence(reduced: Reduced, dt: float) -> Recurrence:
    m, c, k = 4 * reduced.mass / dt**2, 2 * reduced.damping / dt, reduced.stiffness
    effective = (k + c + m)[:, None]
    drives = np.hstack([reduced.load, -reduced.motions.T]) / effective
    oscillators = np.hstack([np.eye(len(k)), drives])

    viscosity, stiffest = reduced.slopes("viscosity"), reduced.slopes("stiffest")
    slope = stiffest - reduced.slopes("linear") + 2 * viscosity / dt
    flexibility = reduced.motions @ (reduced.motions.T / effective)
    # Modified Newton's constant matrix.
    stiffened = np.linalg.inv(np.eye(len(slope)) + flexibility * slope)

    heavy = m > 1e-13 * k
    start = reduced.gauges[:, heavy] @ (reduced.load[heavy] / reduced.mass[heavy, None])
    arrays = {
        "memory": np.column_stack([2 * (m - k), c - k - m]) / effective,
        "drives": drives,
        "free_motion": stiffened @ reduced.motions @ oscillators,
        "flexibility": stiffened @ flexibility,
        "stiffest": stiffest,
        "slope": slope,
        "dashpot": 4 * viscosity / dt,
        "tolerance": np.where(stiffest > 0, TOLERANCE * reduced.slopes("scale"), np.inf),
        "gauges": np.hstack([reduced.gauges @ oscillators, reduced.force_gauges]),
        "start_gauges": start,
    }
    arrays |= {name: value for name, value in vars(reduced).items() if name not in arrays}
    # One memory layout for every model, so that the kernel is compiled once.
    return Recurrence(float(dt), *(np.array(arrays[n], order="C") for n in Recurrence._fields[1:]))
