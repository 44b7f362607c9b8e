"""The compiled integrator. A number here stands for a lane of each history; see `recurrence`."""

from typing import NamedTuple

import numpy as np

from fem.ensemble.recording import count_peaks, end_sample, read_outputs, start_outputs
from fem.ensemble.recurrence import Recurrence, Start
from fem.ensemble.statics import follow_sudden_load, settle, stand_still, start_oscillators
from fem.ensemble.stepping import (
    find_coordinates,
    find_motions,
    interpolate,
    move_links,
    move_oscillators,
    predict_oscillators,
    read_sample,
)
from fem.ensemble.workspace import Motion, Plan, Workspace
from fem.geometry import Array
from fem.responses.collapse import FALLEN
from fem.solver.equations import Work
from fem.solver.newton import predict, renew_tolerances
from fem.solver.rows import LANES, as_row, bind, seldom_called
from fem.solver.step import ACCEPTED, NOT_CONVERGED, WHOLE_STEP, finish, next_level

# The links' tolerances and the kinetic energy are only yardsticks: every so many samples will do.
INTERVAL = 16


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
            read_sample(plan, series, sample, first, m)

            remaining = WHOLE_STEP
            if sample == 0:
                while not settle(plan, tables, start, m, w, series.shape[1]):
                    _give_up(space, memory, found.failures[first:], sample)
                start_oscillators(plan, tables, start, m, w)
                start_outputs(plan, start, space.motion.velocity, m)
                follow_sudden_load(plan, start, m)
                predict_oscillators(levels.predictor[0], m)
                count_peaks(plan, m, sample, 0.0, length)
                remaining = 0

            while remaining:
                dt, span = levels.dt[level], WHOLE_STEP >> level
                flexibility, slow = levels.flexibility[level], levels.slow[level]
                interpolate(plan, m, span / remaining, dt)
                predict(tables, slow, w, dt)
                find_motions(plan, tables, levels.free[level], m, w, count)
                outcome = finish(tables, flexibility, slow, w, dt, level < contact_level)

                if outcome == NOT_CONVERGED and level == len(levels.dt) - 1:
                    _give_up(space, memory, found.failures[first:], sample)
                elif outcome < ACCEPTED:
                    level += 1
                    predict_oscillators(levels.predictor[level], m)
                else:
                    remaining -= span
                    find_coordinates(plan, tables, levels.dashpot_flexibility[level], m, w)
                    move_links(plan, levels.resistance[level], m, count, dt)
                    inputs = levels.inputs[level]
                    level = next_level(level, contact_level, remaining, outcome)
                    move_oscillators(inputs, levels.predictor[level], m, dt)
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
            stand_still(plan, tables, start, m, w)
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
