"""The parts of the compiled integrator's time step, before and after the links are solved."""

import numpy as np

from fem.ensemble.workspace import Motion, Plan
from fem.geometry import Array
from fem.solver.compiled_operations import add_product, add_products, add_two_products, prefetch
from fem.solver.equations import Equations, Work
from fem.solver.rows import LANES, Row, Rows, as_row, multiply, skip

AHEAD = 3
"""The samples by which the series are fetched before they are needed."""


def read_sample(plan: Plan, series: Array, sample: int, first: int, m: Motion) -> None:
    """A row lies too far from the last for the processor to foresee it."""
    for k in range(len(plan.followed)):
        i = plan.followed[k]
        m.sample[i] = as_row(series[sample, i], first)
        ahead = series[min(sample + AHEAD, len(series) - 1), i]
        for lane in 0, LANES // 2, LANES - 1:  # A row touches up to three cache lines.
            prefetch(ahead, first + lane)


def predict_oscillators(predictor: Array, m: Motion) -> None:
    for i in range(len(predictor)):
        m.predictor[i] = predictor[i, 0] * m.displacement[i] + predictor[i, 1] * m.velocity[i]


def find_offsets(plan: Plan, m: Motion) -> None:
    for j in range(len(plan.rest_motion)):
        offset = plan.rest_motion[j]
        for k in range(len(plan.offsetting)):
            offset += plan.series_motion[j, k] * m.new_series[plan.offsetting[k]]
        m.offset[j] = offset


def interpolate(plan: Plan, m: Motion, share: float, dt: float) -> None:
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


def gather_excess(tables: Equations, w: Work, gathered: Rows, count: int) -> None:
    """Uᵀ e"""
    if len(tables.gather):
        multiply(tables.gather, w.excess, gathered)
    else:
        for j in range(count):
            gathered[j] = w.excess[j] if j < len(tables.place) else 0.0


def add_compact(matrix: Array, j: int, source: Rows, start: Row) -> Row:
    """As `add_product`, for a matrix that `compact` gave."""
    return add_product(matrix, j, skip(source, j if matrix.shape[1] == 1 else 0), start)


def find_motions(
    plan: Plan, tables: Equations, free: Array, m: Motion, w: Work, count: int
) -> None:
    """The links' motions at the end of the step, under the predicted excess."""
    gather_excess(tables, w, m.guess, len(free))
    for j in range(len(free)):
        elastic = add_compact(plan.slope, j, m.coordinate, 0.0)
        m.inputs[count + j] = 2.0 * elastic + m.coordinate_excess[j] + m.guess[j]
    add_products(free, m.predictor, m.coordinate, m.new_coordinate)

    if len(plan.offsetting):
        find_offsets(plan, m)
    if len(plan.spread):
        add_products(plan.spread, m.new_coordinate, m.offset, w.motion)
    else:
        for j in range(len(plan.rest_motion)):
            w.motion[j] = m.new_coordinate[j] + m.offset[j]


def find_coordinates(
    plan: Plan, tables: Equations, dashpot_flexibility: Array, m: Motion, w: Work
) -> None:
    """Under the excess that was solved. `m.guess` becomes what the guess lacked."""
    gather_excess(tables, w, m.coordinate_excess, len(plan.slope))
    for j in range(len(plan.slope)):
        m.guess[j] = m.coordinate_excess[j] - m.guess[j]
    for j in range(len(plan.chosen)):
        m.new_coordinate[j] = w.motion[plan.chosen[j]] - m.offset[plan.chosen[j]]
    for j in range(len(dashpot_flexibility)):
        m.new_coordinate[len(plan.chosen) + j] -= add_product(dashpot_flexibility, j, m.guess, 0.0)


def move_links(plan: Plan, resistance: Array, m: Motion, count: int, dt: float) -> None:
    """To the end of an accepted step, which completes the oscillators' inputs."""
    for k in range(len(plan.followed)):
        m.series[plan.followed[k]] = m.new_series[plan.followed[k]]
    for j in range(len(resistance)):
        m.change[j] = m.new_coordinate[j] - m.coordinate[j]
        m.coordinate[j] = m.new_coordinate[j]
        m.coordinate_velocity[j] = 2.0 / dt * m.change[j] - m.coordinate_velocity[j]
    for j in range(len(resistance)):
        m.inputs[count + j] += add_compact(resistance, j, m.change, m.guess[j])


def move_oscillators(inputs: Array, predictor: Array, m: Motion, dt: float) -> None:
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
