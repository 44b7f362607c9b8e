"""The compiled integrator's static states: the one that a history starts from, and its last."""

from fem.ensemble.recording import read_outputs
from fem.ensemble.recurrence import Start
from fem.ensemble.stepping import add_compact, find_offsets, gather_excess
from fem.ensemble.workspace import Motion, Plan
from fem.links.link import STATIC_STEP
from fem.solver.compiled_operations import add_product
from fem.solver.equations import INCREMENTS, Equations, Work
from fem.solver.newton import come_to_rest
from fem.solver.rows import multiply, seldom_called
from fem.solver.step import ACCEPTED, attempt


@seldom_called
def settle(plan: Plan, tables: Equations, start: Start, m: Motion, w: Work, count: int) -> bool:
    """Each history's own static equilibrium. Returns whether all that are left have found it."""
    unknowns = len(plan.rest_motion)
    for i in range(count):
        m.series[i] = m.new_series[i] = m.sample[i]
    find_offsets(plan, m)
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
    gather_excess(tables, w, m.coordinate_excess, len(start.motions))
    multiply(start.displacement, m.coordinate_excess, m.displacement)
    multiply(start.motions, m.displacement, m.coordinate)


@seldom_called
def start_oscillators(plan: Plan, tables: Equations, start: Start, m: Motion, w: Work) -> None:
    """The oscillators in that equilibrium, as the first sample's load finds them."""
    _take_equilibrium(tables, start, m, w)
    for j in range(len(plan.rest_motion)):
        w.last_velocity[j] = add_product(plan.series_velocity, j, m.series, 0.0)
    for i in range(len(plan.mass)):
        m.displacement[i] = add_product(start.sudden[0], i, m.series, m.displacement[i])
        m.velocity[i] = add_product(start.sudden[1], i, m.series, 0.0)


@seldom_called
def follow_sudden_load(plan: Plan, start: Start, m: Motion) -> None:
    """Move the coordinates with the massless oscillators, whose balance needs the same g."""
    multiply(start.motions, m.displacement, m.new_coordinate)
    for j in range(len(plan.slope)):
        before = add_compact(plan.slope, j, m.coordinate, m.coordinate_excess[j])
        m.coordinate_excess[j] = before - add_compact(plan.slope, j, m.new_coordinate, 0.0)
    for j in range(len(plan.slope)):
        m.coordinate[j] = m.new_coordinate[j]


@seldom_called
def stand_still(plan: Plan, tables: Equations, start: Start, m: Motion, w: Work) -> None:
    """Leave the structure to its permanent loads. One that has leant too far now falls."""
    come_to_rest(tables, w)
    _static_step(plan, tables, start, m, w, 1.0)
    _take_equilibrium(tables, start, m, w)
    read_outputs(plan, m, STATIC_STEP)
