"""The compiled integrator. A number here stands for a lane of each history; see `recurrence`."""

from typing import NamedTuple

import numpy as np

from fem.ensemble.recording import count_peaks, end_sample, read_outputs, start_outputs
from fem.ensemble.recurrence import Recurrence, Start
from fem.ensemble.workspace import Motion, Plan, Workspace
from fem.geometry import Array
from fem.links.link import STATIC_STEP
from fem.responses.collapse import FALLEN
from fem.solver.compiled_operations import add_product, add_products, add_two_products, prefetch
from fem.solver.equations import INCREMENTS, Equations, Work
from fem.solver.newton import come_to_rest, predict, renew_tolerances
from fem.solver.rows import LANES, Row, Rows, as_row, bind, multiply, seldom_called, skip
from fem.solver.step import ACCEPTED, NOT_CONVERGED, WHOLE_STEP, attempt, finish, next_level

# The links' tolerances and the kinetic energy are only yardsticks: every so many samples will do.
INTERVAL = 16
AHEAD = 3
"""The samples by which the series are fetched before they are needed."""


class Found(NamedTuple):
    """What the kernel fills. Each array has the history as its first axis."""

    peaks: Array
    peak_times: Array
    traces: Array
    """[history, response, sample]; without samples if they are not wanted."""
    work: Array
    """[history, unknown]"""
    kinetic: Array
    collapses: Array
    """The sample at which it collapsed, or zero."""
    failures: Array
    """[history, (sample, unknown)] where it did not converge, or −1."""


def integrate(
    space: Workspace,
    start: Start,
    levels: Recurrence,
    contact_level: int,
    memory: Array,
    parameters: Array,
    series: Array,
    found: Found,
) -> None:
    """Integrate `series` [sample, series, history] with `parameters` [history or 1, parameter].

    The series must fill whole rows. `found` tells how many of them are histories.
    """
    plan, tables = space.plan, space.equations
    m, w = bind(space.motion, memory), bind(space.work, memory)
    histories, count, length = len(found.peaks), len(plan.loading), len(series)

    for first in range(0, histories, LANES):
        used = min(LANES, histories - first)
        _clear(space, memory, m, parameters, first, used)
        level = 0
        for i in range(series.shape[1]):
            m.sample[i] = as_row(series[0, i], first)
        for sample in range(length):
            _read_sample(plan, series, sample, first, m)

            remaining = WHOLE_STEP
            if sample == 0:
                while not _settle(plan, tables, start, m, w, series.shape[1]):
                    _give_up(space, memory, found.failures[first:], sample)
                _start(plan, tables, start, m, w)
                start_outputs(plan, start, space.motion.velocity, m)
                _follow_sudden_load(plan, start, m)
                _predict(levels.predictor[0], m)
                count_peaks(plan, m, sample, 0.0, length)
                remaining = 0

            while remaining:
                dt, span = levels.dt[level], WHOLE_STEP >> level
                flexibility, slow = levels.flexibility[level], levels.slow[level]
                _interpolate(plan, m, span / remaining, dt)
                predict(tables, slow, w, dt)
                _find_motions(plan, tables, levels.free[level], m, w, count)
                outcome = finish(tables, flexibility, slow, w, dt, level < contact_level)

                if outcome == NOT_CONVERGED and level == len(levels.dt) - 1:
                    _give_up(space, memory, found.failures[first:], sample)
                elif outcome < ACCEPTED:
                    level += 1
                    _predict(levels.predictor[level], m)
                else:
                    remaining -= span
                    _find_coordinates(plan, tables, levels.dashpot_flexibility[level], m, w)
                    _move_links(plan, levels.resistance[level], m, count, dt)
                    inputs = levels.inputs[level]
                    level = next_level(level, contact_level, remaining, outcome)
                    _move_oscillators(inputs, levels.predictor[level], m, dt)
                    read_outputs(plan, m, dt)
                    count_peaks(plan, m, sample, remaining / WHOLE_STEP, length)

            if found.traces.shape[2]:
                end_sample(plan, space.motion, memory, m, found.traces[first:], sample, used)
            if sample % INTERVAL == 1:
                renew_tolerances(tables, w)
                _note_kinetic_energy(plan, m)
            if plan.tilt >= 0:
                _note_collapse(plan, m, w, sample)
        _hand_over(space, memory, m, found, first, used)

        if plan.tilt >= 0:
            _stand_still(plan, tables, start, m, w)
            _note_collapse(plan, m, w, length - 1)
        for lane in range(used):
            found.collapses[first + lane] = memory[space.motion.collapse, lane]


@seldom_called
def _clear(
    space: Workspace, memory: Array, m: Motion, parameters: Array, first: int, used: int
) -> None:
    for i in range(space.work.coupled):
        m.memory[i] = 0.0
    for r in range(len(space.plan.responses)):
        m.peak[r] = -np.inf
    m.one[0] = 1.0
    for lane in range(LANES):
        history = min(first + lane, len(parameters) - 1)
        for i in range(parameters.shape[1]):
            memory[space.work.parameters + i, lane] = parameters[history, i]
        memory[space.work.ended, lane] = lane >= used


@seldom_called
def _settle(plan: Plan, tables: Equations, start: Start, m: Motion, w: Work, count: int) -> bool:
    """Each history's own static equilibrium. Returns whether all that are left have found it."""
    unknowns = len(plan.rest_motion)
    for i in range(count):
        m.series[i] = m.new_series[i] = m.sample[i]
    _find_offsets(plan, m)
    for i in range(tables.states):
        w.committed[i] = 0.0
    for j in range(unknowns):
        w.last_motion[j] = w.last_excess[j] = w.last_force[j] = w.work[j] = 0.0
    for increment in range(1, INCREMENTS + 1):
        if not _static_step(plan, tables, start, m, w, increment / INCREMENTS):
            return False
    return True


@seldom_called
def _static_step(
    plan: Plan, tables: Equations, start: Start, m: Motion, w: Work, share: float
) -> bool:
    """To this share of the permanent loads. Returns whether it converged."""
    for j in range(len(plan.rest_motion)):
        w.free[j] = share * m.offset[j]
    return attempt(tables, start.flexibility, start.slow, w, STATIC_STEP, False) >= ACCEPTED


@seldom_called
def _take_equilibrium(tables: Equations, start: Start, m: Motion, w: Work) -> None:
    """The oscillators and the coordinates under the excess forces of a static step."""
    _gather(tables, w, m.coordinate_excess, len(start.motions))
    multiply(start.displacement, m.coordinate_excess, m.displacement)
    multiply(start.motions, m.displacement, m.coordinate)


@seldom_called
def _start(plan: Plan, tables: Equations, start: Start, m: Motion, w: Work) -> None:
    """The oscillators in that equilibrium, as the first sample's load finds them."""
    _take_equilibrium(tables, start, m, w)
    for j in range(len(plan.rest_motion)):
        w.last_velocity[j] = add_product(plan.series_velocity, j, m.series, 0.0)
    for i in range(len(plan.mass)):
        m.displacement[i] = add_product(start.sudden[0], i, m.series, m.displacement[i])
        m.velocity[i] = add_product(start.sudden[1], i, m.series, 0.0)


@seldom_called
def _follow_sudden_load(plan: Plan, start: Start, m: Motion) -> None:
    """Move the coordinates with the massless oscillators, whose balance needs the same g."""
    multiply(start.motions, m.displacement, m.new_coordinate)
    for j in range(len(plan.slope)):
        before = _add_compact(plan.slope, j, m.coordinate, m.coordinate_excess[j])
        m.coordinate_excess[j] = before - _add_compact(plan.slope, j, m.new_coordinate, 0.0)
    for j in range(len(plan.slope)):
        m.coordinate[j] = m.new_coordinate[j]


def _read_sample(plan: Plan, series: Array, sample: int, first: int, m: Motion) -> None:
    """A row lies too far from the last for the processor to foresee it."""
    for k in range(len(plan.followed)):
        i = plan.followed[k]
        m.sample[i] = as_row(series[sample, i], first)
        ahead = series[min(sample + AHEAD, len(series) - 1), i]
        for lane in 0, LANES // 2, LANES - 1:  # A row touches up to three cache lines.
            prefetch(ahead, first + lane)


def _predict(predictor: Array, m: Motion) -> None:
    for i in range(len(predictor)):
        m.predictor[i] = predictor[i, 0] * m.displacement[i] + predictor[i, 1] * m.velocity[i]


def _find_offsets(plan: Plan, m: Motion) -> None:
    for j in range(len(plan.rest_motion)):
        offset = plan.rest_motion[j]
        for k in range(len(plan.offsetting)):
            offset += plan.series_motion[j, k] * m.new_series[plan.offsetting[k]]
        m.offset[j] = offset


def _interpolate(plan: Plan, m: Motion, share: float, dt: float) -> None:
    """The time series after a step `dt` that takes `share` of the time to the next sample."""
    for k in range(len(plan.followed)):
        i = plan.followed[k]
        m.new_series[i] = m.series[i] + share * (m.sample[i] - m.series[i])
    if share < 1.0:
        for k in range(len(plan.integrals)):
            i = np.intp(plan.integrals[k])
            m.new_series[i] -= (1.0 - share) * dt / 2 * (m.sample[i - 1] - m.series[i - 1])
    for k in range(len(plan.loading)):
        m.inputs[k] = m.series[plan.loading[k]] + m.new_series[plan.loading[k]]


def _gather(tables: Equations, w: Work, gathered: Rows, count: int) -> None:
    """Uᵀ e"""
    if len(tables.gather):
        multiply(tables.gather, w.excess, gathered)
    else:
        for j in range(count):
            gathered[j] = w.excess[j] if j < len(tables.place) else 0.0


def _add_compact(matrix: Array, j: int, source: Rows, start: Row) -> Row:
    """As `add_product`, for a matrix that `compact` gave."""
    return add_product(matrix, j, skip(source, j if matrix.shape[1] == 1 else 0), start)


def _find_motions(
    plan: Plan, tables: Equations, free: Array, m: Motion, w: Work, count: int
) -> None:
    """The links' motions at the end of the step, under the predicted excess."""
    _gather(tables, w, m.guess, len(free))
    for j in range(len(free)):
        elastic = _add_compact(plan.slope, j, m.coordinate, 0.0)
        m.inputs[count + j] = 2.0 * elastic + m.coordinate_excess[j] + m.guess[j]
    add_products(free, m.predictor, m.coordinate, m.new_coordinate)

    if len(plan.offsetting):
        _find_offsets(plan, m)
    if len(plan.spread):
        add_products(plan.spread, m.new_coordinate, m.offset, w.motion)
    else:
        for j in range(len(plan.rest_motion)):
            w.motion[j] = m.new_coordinate[j] + m.offset[j]


def _find_coordinates(
    plan: Plan, tables: Equations, dashpot_flexibility: Array, m: Motion, w: Work
) -> None:
    """Under the excess that was solved. `m.guess` becomes what the guess lacked."""
    _gather(tables, w, m.coordinate_excess, len(plan.slope))
    for j in range(len(plan.slope)):
        m.guess[j] = m.coordinate_excess[j] - m.guess[j]
    for j in range(len(plan.chosen)):
        m.new_coordinate[j] = w.motion[plan.chosen[j]] - m.offset[plan.chosen[j]]
    for j in range(len(dashpot_flexibility)):
        m.new_coordinate[len(plan.chosen) + j] -= add_product(dashpot_flexibility, j, m.guess, 0.0)


def _move_links(plan: Plan, resistance: Array, m: Motion, count: int, dt: float) -> None:
    """To the end of an accepted step, which completes the oscillators' inputs."""
    for k in range(len(plan.followed)):
        m.series[plan.followed[k]] = m.new_series[plan.followed[k]]
    for j in range(len(resistance)):
        m.change[j] = m.new_coordinate[j] - m.coordinate[j]
        m.coordinate[j] = m.new_coordinate[j]
        m.coordinate_velocity[j] = 2.0 / dt * m.change[j] - m.coordinate_velocity[j]
    for j in range(len(resistance)):
        m.inputs[count + j] += _add_compact(resistance, j, m.change, m.guess[j])


def _move_oscillators(inputs: Array, predictor: Array, m: Motion, dt: float) -> None:
    """To the end of the step. `predictor` is that of the next step."""
    last, rate = len(inputs) - 1, 2.0 / dt
    for pair in range(len(inputs) // 2):
        i = 2 * pair
        first, second = add_two_products(inputs, i, m.inputs, m.predictor[i], m.predictor[i + 1])
        _move(predictor, m, i, first, rate)
        _move(predictor, m, i + 1, second, rate)
    if len(inputs) % 2:
        _move(predictor, m, last, add_product(inputs, last, m.inputs, m.predictor[last]), rate)


def _move(predictor: Array, m: Motion, i: int, change: Row, rate: float) -> None:
    velocity = rate * change - m.velocity[i]
    m.velocity[i] = velocity
    displacement = m.displacement[i] + change
    m.displacement[i] = displacement
    m.predictor[i] = predictor[i, 0] * displacement + predictor[i, 1] * velocity


def _note_kinetic_energy(plan: Plan, m: Motion) -> None:
    energy = 0.0
    for i in range(len(plan.mass)):
        energy += 0.5 * plan.mass[i] * m.velocity[i] * m.velocity[i]
    m.kinetic[0] = np.maximum(energy, m.kinetic[0])


def _note_collapse(plan: Plan, m: Motion, w: Work, sample: int) -> None:
    fallen = (m.outputs[plan.tilt] > FALLEN) & np.logical_not(w.ended[0])
    m.collapse[0] = np.where(fallen, sample, m.collapse[0])
    w.ended[0] = w.ended[0] | fallen


@seldom_called
def _stand_still(plan: Plan, tables: Equations, start: Start, m: Motion, w: Work) -> None:
    """Leave the structure to its permanent loads. One that has leant too far now falls."""
    come_to_rest(tables, w)
    _static_step(plan, tables, start, m, w, 1.0)
    _take_equilibrium(tables, start, m, w)
    read_outputs(plan, m, STATIC_STEP)


@seldom_called
def _give_up(space: Workspace, memory: Array, failures: Array, sample: int) -> None:
    """End the histories that did not converge, and note where."""
    at = space.work
    for lane in range(LANES):
        if memory[at.error, lane] > 1.0:
            memory[at.ended, lane] = 1.0
            failures[lane, 0], failures[lane, 1] = sample, 0
            for j in range(len(space.plan.rest_motion)):
                if not abs(memory[at.residual + j, lane]) <= memory[at.allowed + j, lane]:
                    failures[lane, 1] = j


@seldom_called
def _hand_over(
    space: Workspace, memory: Array, m: Motion, found: Found, first: int, used: int
) -> None:
    for r in range(len(space.plan.responses)):
        # A NaN never wins a comparison, but it stays in the state to the end.
        last = m.outputs[space.plan.responses[r]] + m.displacement[0]
        m.peak[r] = np.where(abs(last) < np.inf, m.peak[r], np.nan)
    for lane in range(used):
        history = first + lane
        for r in range(len(space.plan.responses)):
            found.peaks[history, r] = memory[space.motion.peak + r, lane]
            found.peak_times[history, r] = memory[space.motion.peak_time + r, lane]
        for j in range(len(space.plan.rest_motion)):
            found.work[history, j] = memory[space.work.work + j, lane]
        found.kinetic[history] = memory[space.motion.kinetic, lane]
