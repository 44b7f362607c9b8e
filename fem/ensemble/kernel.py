"""The compiled integrator. Each number in it stands for 64 histories; see `recurrence`."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np

from fem.elements.link import Law
from fem.ensemble.lanes import LANES, LAW, call_law, fill, if_above, rows_at, skip
from fem.ensemble.recurrence import Recurrence
from fem.errors import InputError
from fem.geometry import Array


class Layout(NamedTuple):
    """The first row of each quantity in the workspace."""

    signals: int
    oscillators: int
    pending: int
    """For each drive, 2 w[n] + w[n−1]."""
    previous: int
    """For each drive, w[n]."""
    samples: int
    """The ground's acceleration at the next sample."""
    free: int
    x: int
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
    errors: int
    end: int


def _compile(compiler: Callable[..., Any], function: Any, **options: Any) -> Any:
    try:
        return compiler(cache=True, error_model="numpy", **options)(function)
    except RuntimeError:  # No folder can take the cache, or the function has no file.
        return compiler(error_model="numpy", **options)(function)


@cache
def compiled(law: Law) -> Any:
    """A link's law as machine code for rows of lanes."""
    try:
        return _compile(lambda **options: numba.cfunc(LAW, **options), law)
    except numba.core.errors.NumbaError as error:
        raise InputError(
            f"The law {law.__name__} cannot be compiled. It may use only arithmetic, abs, and "
            "NumPy's minimum, maximum, sqrt, exp and any."
        ) from error


@numba.njit(inline="always")
def _weighted(matrix: Array, row: int, rows: Any, total: Any) -> Any:
    for column in range(matrix.shape[1]):
        total += matrix[row, column] * rows[column]
    return total


def _integrate(
    step: Recurrence,
    at: Layout,
    work: Array,
    laws: Array,
    parameters: Array,
    ground: Array,
    substeps: int,
    iterations: int,
    flips: Array,
    first_counted: int,
    peaks: Array,
    times: Array,
    traces: Array,
    failures: Array,
) -> None:
    """Integrate `ground` [history, direction, sample], with `substeps` steps to a sample.

    `laws` has a row for each nonlinear link: its law's address, and its first parameter, motion
    and state. Fills `peaks` and `times` [history, response], the latter with ±(sample + 1) by the
    peak's side; `traces` unless it is empty; and `failures` [history] with (sample, motion).
    """
    histories, directions, length = ground.shape
    modes, links, responses = len(step.memory), len(step.moving), len(flips)
    base, rate = work.ctypes.data, 2 / step.dt
    signals, q = rows_at(base, at.signals), rows_at(base, at.oscillators)
    drives = skip(signals, modes)
    h = skip(drives, directions + links)
    pending, previous = rows_at(base, at.pending), rows_at(base, at.previous)
    samples, dashpots = rows_at(base, at.samples), rows_at(base, at.dashpots)
    free, x, errors = rows_at(base, at.free), rows_at(base, at.x), rows_at(base, at.errors)
    excess, last_excess = rows_at(base, at.excess), rows_at(base, at.last_excess)
    constants = rows_at(base, at.parameters)
    motion, force = rows_at(base, at.motion), rows_at(base, at.force)
    velocities, accelerations = rows_at(base, at.velocities), rows_at(base, at.accelerations)
    values, peak, when = rows_at(base, at.values), rows_at(base, at.peaks), rows_at(base, at.times)
    alive, zero = rows_at(base, at.alive), fill((0.0,))

    for first in range(0, histories, LANES):
        used = min(LANES, histories - first)
        committed, trial = rows_at(base, at.committed), rows_at(base, at.trial)
        for row in range(at.end):
            signals[row] = zero
        for i in range(len(step.rest_state)):
            committed[i] = fill((step.rest_state[i],))
        for lane in range(LANES):
            for i in range(parameters.shape[1]):
                work[at.parameters + i, lane] = parameters[
                    min(first + lane, len(parameters) - 1), i
                ]
            work[at.alive, lane] = lane < used
        for r in range(responses):
            peak[r] = fill((-np.inf,))

        for sample in range(length):
            for d in range(directions):
                for lane in range(used):
                    work[at.samples + d, lane] = ground[first + lane, d, sample]

            if sample == 0:
                for d in range(directions):
                    pending[d] = previous[d] = samples[d]
                for r in range(responses):
                    accelerations[r] = _weighted(step.start_gauges, r, samples, zero)
                    values[r] = fill((step.rest_values[r],))
                    if step.inertial[r]:
                        values[r] = _weighted(step.ground_gauges, r, samples, accelerations[r])

            for left in range(substeps if sample else 0, 0, -1):
                for d in range(directions):
                    shake = previous[d] + (samples[d] - previous[d]) * (1 / left)
                    drives[d] = shake + pending[d]
                    pending[d], previous[d] = 2.0 * shake + previous[d], shake

                # Where the links would go if their excess force kept its trend.
                for j in range(links):
                    drives[directions + j] = pending[directions + j] - dashpots[j]
                    excess[j], last_excess[j] = 2.0 * excess[j] - last_excess[j], excess[j]
                for j in range(links):
                    free[j] = _weighted(step.free_motion, j, signals, zero)
                    x[j] = free[j] - _weighted(step.flexibility, j, excess, zero)

                # Modified Newton on the links alone.
                converged = len(laws) == 0
                for _ in range(0 if converged else iterations):
                    for j in range(links):
                        motion[step.moving[j]] = x[j] + step.rest_motion[j]
                    for i in range(len(laws)):
                        law, parameter, row, state = laws[i, 0], laws[i, 1], laws[i, 2], laws[i, 3]
                        given = (
                            skip(constants, parameter),
                            skip(motion, row),
                            skip(committed, state),
                        )
                        call_law(law, (*given, skip(trial, state), skip(force, row)))
                    for j in range(links):
                        linear = step.rest_force[j] + step.stiffest[j] * x[j]
                        excess[j] = force[step.moving[j]] - linear
                    error = zero
                    for j in range(links):
                        better = free[j] - _weighted(step.flexibility, j, excess, zero)
                        errors[j], x[j] = abs(better - x[j]) - step.tolerance[j], better
                        error = np.maximum(error, errors[j])
                    converged = not np.any(if_above((alive[0], 0.0, error, 0.0)))
                    if converged:
                        break
                for lane in range(0 if converged else used):
                    for j in range(links):
                        if work[at.alive, lane] and work[at.errors + j, lane] > 0:
                            work[at.alive, lane] = 0.0
                            failures[first + lane, 0], failures[first + lane, 1] = sample, j
                committed, trial = trial, committed

                for j in range(links):
                    d = directions + j
                    h[j] = excess[j] + step.slope[j] * x[j] - dashpots[j]
                    dashpots[j] = step.dashpot[j] * x[j] - dashpots[j]
                    drives[d] = h[j] + pending[d]
                    pending[d], previous[d] = 2.0 * h[j] + previous[d], h[j]

                for r in range(responses):
                    value = _weighted(step.gauges, r, signals, fill((step.rest_values[r],)))
                    if step.inertial[r]:
                        # Newmark's own rule, from a displacement to its acceleration.
                        velocity = rate * value - velocities[r]
                        acceleration = rate * rate * value - accelerations[r]
                        velocities[r] = rate * value + velocity
                        accelerations[r] = rate * (velocities[r] + velocity) + acceleration
                        value = _weighted(step.ground_gauges, r, previous, acceleration)
                    values[r] = value

                for m in range(modes):
                    new = _weighted(step.drives, m, drives, signals[m])
                    signals[m], q[m] = step.memory[m, 0] * new + step.memory[m, 1] * q[m], new

            for r in range(responses if sample >= first_counted else 0):
                size = np.maximum(values[r], flips[r] * values[r])
                stamp = if_above((size, values[r], -1.0 - sample, 1.0 + sample))
                when[r] = if_above((size, peak[r], stamp, when[r]))
                peak[r] = np.maximum(peak[r], size)
            for lane in range(used if len(traces) else 0):
                for r in range(responses):
                    traces[first + lane, r, sample] = work[at.values + r, lane]
            if not np.any(alive[0]):
                break

        for r in range(responses):
            # A NaN never wins a comparison, but it stays in the state to the end.
            peak[r] += 0.0 * values[r]
            for lane in range(used):
                peaks[first + lane, r] = work[at.peaks + r, lane]
                times[first + lane, r] = work[at.times + r, lane]


integrate = _compile(numba.njit, _integrate, nogil=True)
