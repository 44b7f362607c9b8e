"""The compiled loops of the synthesis. They take neighbouring histories together, as vectors."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from fem.geometry import Array
from stochastic.excitation.waves import WINDOW

# "contract" allows a multiplication and an addition in one instruction.
_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": {"contract"}}


def _compiled(function: Callable[..., None]) -> Callable[..., None]:
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # No folder can take the cache.
        return numba.njit(**_OPTIONS)(function)


@_compiled
def interpolate(coarse: Array, starts: Array, weights: Array, factors: Array, out: Array) -> None:
    """Weighted sums of WINDOW coarse points, times `factors` [process, time]. See `Waves`.

    coarse: [point, process, history].
    out: [time, process, history].
    """
    samples, processes, histories = out.shape
    by_point = coarse.reshape(len(coarse), -1)
    total = np.empty(processes * histories)
    for step in range(len(starts)):
        window, weight = by_point[starts[step] :], weights[step]
        for i in range(len(total)):
            value = 0.0
            for k in range(WINDOW):
                value += weight[k] * window[k, i]
            total[i] = value
        for alike in range(step, samples, len(starts)):
            for process in range(processes):
                factor, own = factors[process, alike], total[process * histories :]
                for i in range(histories):
                    out[alike, process, i] = factor * own[i]


@_compiled
def integrate(forcing: Array, dt: float, corner: float, out: Array) -> None:
    """Solve a + 2 corner v + corner² d = forcing from rest, by the trapezoidal rule.

    forcing: [time, process, history].
    out: [time, process, (a, v, d), history].
    """
    samples, processes, histories = forcing.shape
    half = dt / 2
    damping = 2 * corner
    stiffness = corner**2
    gain = 1 / (1 + half * damping + half**2 * stiffness)

    out[0] = 0.0
    out[0, :, 0] = forcing[0]
    # The compiler makes vectors only if it can tell what is read from what is written.
    state = out[0].copy()
    for step in range(1, samples):
        for process in range(processes):
            force, new = forcing[step, process], out[step, process]
            a, v, d = state[process, 0], state[process, 1], state[process, 2]
            new_a, new_v, new_d = new[0], new[1], new[2]
            for i in range(histories):
                velocity = v[i] + half * a[i]
                displacement = d[i] + dt * v[i] + half**2 * a[i]
                acceleration = gain * (force[i] - damping * velocity - stiffness * displacement)
                new_a[i] = a[i] = acceleration
                new_v[i] = v[i] = velocity + half * acceleration
                new_d[i] = d[i] = displacement + half**2 * acceleration
