"""Solves the links' equations x = free − G e(x), which `equations` describes.

Modified Newton–Raphson comes first: it needs only the constant G, and so one factorisation of the
structure. Where it contracts slowly, Newton's method with a line search takes over.

Convergence is judged by the residual: the law's force minus the one that acts on the structure.
An accepted state is thus exact for a load that is wrong by that much, however stiff the link is.

This code runs as it stands, and also compiled for one history or for many. In the last case a
number stands for a lane of each history, and `np.where` takes the place of `if`.
"""

from typing import Any

import numpy as np

from fem.geometry import Array
from fem.solver.equations import SLOW, Equations, Work
from fem.solver.operations import apply_laws, newton_direction
from fem.solver.rows import Row, Rows, each, greatest, multiply, seldom_called, skip, total

MODIFIED_ITERATIONS = 12
NEWTON_ITERATIONS = 60
LINE_SEARCHES = 60
# A force below this share of the link's greatest so far counts as none.
NEGLIGIBLE = 1e-6
# The share of a motion that rounding leaves uncertain.
ROUNDING = 1e-14
# A difference quotient takes this share of the link's scale, and at least that of its motion.
DIFFERENCE, LEAST_DIFFERENCE = 1e-6, 1e-12
# The share of its slope at rest that a sliding link keeps, so that Newton's matrix stays regular.
LEAST_SLOPE = 1e-9
# The line search ends once the residual's work along the line has fallen to this share.
SUFFICIENT = 0.5
RUNAWAY = 1e10
"""A link that moves this many times its scale can only be stopped by round-off."""
TINY = 1e-200


def predict(tables: Equations, slow: Array, w: Work, dt: float) -> None:
    """The first guess of a time step: the excess keeps its trend.

    A stiff link is taken as stuck instead, since Newton's method does not overshoot from there.
    """
    for j in each(len(tables.place)):
        w.excess[j] = w.last_excess[j] + (1.0 - slow[j]) * dt * w.excess_rate[j]


def solve(tables: Equations, flexibility: Any, slow: Array, w: Work, dt: float) -> bool:
    """From a guess in `w.excess` and its `w.motion`, find the true ones and the trial state.

    Returns whether every history has converged. If not, `w.error` is above one in the others.
    """
    last_misfit: Row = 0.0
    for iteration in range(MODIFIED_ITERATIONS):
        misfit = _find_residuals(tables, tables.quick_laws, w, dt)
        if not np.any(misfit):
            return True
        if _is_held_up(slow, w) or (iteration > 0 and _has_stalled(misfit, last_misfit)):
            break
        last_misfit = misfit
        if not np.any(_modified_step(tables, flexibility, w)):
            return True
    else:
        return _newton(tables, flexibility, w, dt, False)
    return _newton(tables, flexibility, w, dt, not tables.rounds)


def commit(tables: Equations, w: Work, dt: float) -> None:
    """Accept the solution as the start of the next step."""
    rate = 1.0 / dt
    for i in each(tables.states):
        w.committed[i] = w.trial[i]
    for i in each(len(tables.watched)):
        j = tables.watched[i]
        moved = w.motion[j] - w.last_motion[j]
        linear = tables.linear[j] * (w.motion[j] + w.last_motion[j])
        w.work[j] += 0.5 * (w.force[j] + w.last_force[j] + linear) * moved
        w.force_rate[j] = rate * (w.force[j] - w.last_force[j])
        w.last_force[j] = w.force[j]
        _renew_tolerance(tables, w, j)
    if tables.uses_rates:
        for j in each(len(tables.place)):
            w.last_velocity[j] = _velocity(w, j, dt)
    for j in each(len(tables.place)):
        w.excess_rate[j] = rate * (w.excess[j] - w.last_excess[j])
        w.last_motion[j] = w.motion[j]
        w.last_excess[j] = w.excess[j]


def come_to_rest(tables: Equations, w: Work) -> None:
    """Forget all rates, after a static step."""
    for j in each(len(tables.place)):
        w.last_velocity[j] = 0.0
        w.excess_rate[j] = 0.0
        w.force_rate[j] = 0.0


def yield_to(tables: Equations, flexibility: Any, forces: Rows, w: Work) -> None:
    """`w.motion_change` = G forces"""
    if len(tables.gather):
        multiply(tables.gather, forces, w.gathered)
    multiply(flexibility, w.gathered if len(tables.gather) else forces, w.motion_change)


def allowed_residual(tables: Equations, w: Work, j: Any) -> Row:
    """A share of the force present, or of that before the step."""
    return np.maximum(_share_of_force(tables, w, j, 0.0), w.least_allowed[j])


def renew_tolerances(tables: Equations, w: Work) -> None:
    """After an accepted step. It need not follow each: `commit` sees to the watched links."""
    for j in each(len(tables.place)):
        _renew_tolerance(tables, w, j)


def _renew_tolerance(tables: Equations, w: Work, j: Any) -> None:
    """Find the residual that the next steps may leave in any case.

    Where a force passes through zero, the link's strength stands in for it, but only as far as the
    link has ever been loaded.
    """
    size = np.maximum(abs(w.force[j]), w.greatest_force[tables.partner[j]])
    w.greatest_force[j] = np.maximum(w.greatest_force[j], size)
    strength = np.minimum(w.greatest_force[j], tables.initial[j] * tables.scale[j])
    least_force = np.maximum(strength, NEGLIGIBLE * w.greatest_force[j])
    w.least_allowed[j] = _share_of_force(tables, w, j, least_force)


def _share_of_force(tables: Equations, w: Work, j: Any, least_force: Row) -> Row:
    # A hinge's force cancels its linear part, and then it is the small rest that counts.
    whole = abs(w.law_force[tables.place[j]])
    present = np.maximum(np.minimum(abs(w.force[j]), whole), least_force)
    rounding = ROUNDING * (whole + tables.stiffest[j] * abs(w.motion[j]))
    return tables.tolerance * np.minimum(present, tables.ceiling[j]) + rounding


def _velocity(w: Work, j: Any, dt: float) -> Row:
    """At `w.motion`, by the average acceleration rule."""
    return 2.0 / dt * (w.motion[j] - w.last_motion[j]) - w.last_velocity[j]


def _call_laws(tables: Equations, laws: Any, w: Work, dt: float) -> None:
    """At `w.motion`."""
    if len(tables.place) < tables.motions:
        for j in each(len(tables.place)):
            w.law_motion[tables.place[j]] = w.motion[j]
    if tables.uses_rates:
        for j in each(len(tables.place)):
            w.law_velocity[tables.place[j]] = _velocity(w, j, dt)
    apply_laws(laws, w, dt)


def _find_residuals(tables: Equations, laws: Any, w: Work, dt: float) -> Row:
    """Returns the misfit: the sum of what they have beyond the least that is allowed."""
    _call_laws(tables, laws, w, dt)
    misfit: Row = 0.0
    for j in each(len(tables.place)):
        x, law_force = w.motion[j], w.law_force[tables.place[j]]
        residual = law_force - tables.initial[j] * x - w.excess[j]
        w.force[j] = law_force - tables.linear[j] * x
        w.residual[j] = residual
        misfit = misfit + total(np.maximum(abs(residual) - w.least_allowed[j], 0.0))
    return np.where(w.ended[0], 0.0, misfit)


def _find_error(tables: Equations, w: Work) -> Row:
    """The greatest residual, as a multiple of what the tolerance allows."""
    error: Row = 0.0
    for j in each(len(tables.place)):
        w.allowed[j] = allowed_residual(tables, w, j) + TINY
        share = greatest(abs(w.residual[j]) / w.allowed[j])
        error = np.maximum(error, np.where(share == share, share, np.inf))  # NaN has not converged.
    w.error[0] = np.where(w.ended[0], 0.0, error)
    return w.error[0]


def _has_stalled(misfit: Row, last_misfit: Row) -> bool:
    return bool(np.any((last_misfit > 0.0) & (misfit > SLOW * last_misfit)))


def _is_held_up(slow: Array, w: Work) -> bool:
    """Whether a link is unsettled at which modified Newton is known to contract slowly."""
    for j in each(len(slow)):
        if np.any(slow[j]):
            unsettled = slow[j] * abs(w.residual[j]) > w.least_allowed[j]
            if np.any(unsettled & np.logical_not(w.ended[0])):
                return True
    return False


def _modified_step(tables: Equations, flexibility: Any, w: Work) -> Row:
    """Let the laws' forces act. Returns a bound on the new misfit.

    A residual can grow only by the spread of the law's slope times the change of its motion. That
    bound often spares another call of the laws.
    """
    yield_to(tables, flexibility, w.residual, w)
    misfit: Row = 0.0
    for j in each(len(tables.place)):
        change = w.motion_change[j]
        w.excess[j] += w.residual[j]
        w.motion[j] -= change
        bound = tables.spread[j] * abs(change)
        misfit = misfit + total(np.maximum(bound - w.least_allowed[j], 0.0))
    return np.where(w.ended[0], 0.0, misfit)


@seldom_called
def _newton(tables: Equations, flexibility: Any, w: Work, dt: float, is_known: bool) -> bool:
    """Newton's method. `is_known`: whether the residuals are up to date, in double precision."""
    count = len(tables.place)
    if not is_known:
        _find_residuals(tables, tables.laws, w, dt)
    if not np.any(_find_error(tables, w) > 1.0):
        return True
    for _ in range(NEWTON_ITERATIONS):
        unsettled = w.error[0] > 1.0
        for j in each(count):
            w.start_excess[j] = w.excess[j]
            w.start_motion[j] = w.motion[j]
        _find_tangent(tables, w, dt)
        newton_direction(tables, flexibility, w)
        work = _aim(tables, flexibility, w, unsettled)

        # Where a law softens, Newton's step can lead uphill. The modified step never does.
        uphill = unsettled & np.logical_not(work < 0.0)
        if np.any(uphill):
            for j in each(count):
                w.excess_change[j] = np.where(uphill, w.residual[j], w.excess_change[j])
            work = _aim(tables, flexibility, w, unsettled)
        _search_line(tables, w, dt, work, uphill)
        # Far enough out, rounding hides any residual.
        has_run_away = _has_run_away(tables, w) & np.logical_not(w.ended[0])
        w.error[0] = np.where(has_run_away, np.inf, w.error[0])
        if np.all((w.error[0] <= 1.0) | has_run_away):
            break
    return not np.any(w.error[0] > 1.0)


def _has_run_away(tables: Equations, w: Work) -> Row:
    """Whether no equilibrium is left to find: the loads are more than the links can carry."""
    farthest = 0.0
    for j in each(len(tables.place)):
        farthest = np.maximum(farthest, greatest(abs(w.motion[j]) / tables.scale[j]))
    return farthest > RUNAWAY


def _find_tangent(tables: Equations, w: Work, dt: float) -> None:
    """By differences, so that a law need not state its derivative. All links go at once."""
    count, axes = tables.siblings.shape
    for axis in range(axes):
        for j in each(count):
            x = w.start_motion[j]
            size = DIFFERENCE * tables.scale[j] + LEAST_DIFFERENCE * abs(x)
            onwards = np.where(x < w.last_motion[j], -size, size)
            w.motion[j] = x + onwards * (tables.axis[j] == axis)
        _call_laws(tables, tables.laws, w, dt)
        tangent = skip(w.tangent, axis * count)
        for j in each(count):
            sibling = tables.siblings[j, axis]
            moved = w.motion[sibling] - w.start_motion[sibling]
            law_force = w.law_force[tables.place[j]]
            gained = law_force - tables.linear[j] * w.start_motion[j] - w.force[j]
            own = (1.0 - LEAST_SLOPE) * tables.initial[j] * (w.motion[j] - w.start_motion[j])
            slope = (gained - own) / np.where(moved == 0.0, 1.0, moved)
            tangent[j] = slope


def _aim(tables: Equations, flexibility: Any, w: Work, unsettled: Row) -> Row:
    """The motions' change for `w.excess_change`. Returns the residual's work on it."""
    count = len(tables.place)
    for j in each(count):
        w.excess_change[j] = np.where(unsettled, w.excess_change[j], 0.0)
    yield_to(tables, flexibility, w.excess_change, w)
    return _work_along_line(w, count)


def _work_along_line(w: Work, count: int) -> Row:
    """The slope of the potential energy along the line of search: negative downhill."""
    work = 0.0
    for j in each(count):
        work = work - total(w.residual[j] * w.motion_change[j])
    return work


def _search_line(tables: Equations, w: Work, dt: float, first_work: Row, extend: Row) -> None:
    """Go along the line to where the residual does little work, by the rule of false position.

    Only where `extend` is true may the search go beyond the full step.
    """
    count = len(tables.place)
    low: Row = 0.0
    high: Row = np.inf
    low_work: Row = first_work
    high_work: Row = 0.0
    length: Row = 1.0
    for _ in range(LINE_SEARCHES):
        for j in each(count):
            w.excess[j] = w.start_excess[j] + length * w.excess_change[j]
            w.motion[j] = w.start_motion[j] - length * w.motion_change[j]
        _find_residuals(tables, tables.laws, w, dt)
        error = _find_error(tables, w)
        work = _work_along_line(w, count)

        short, open_ended = work < 0.0, high == np.inf
        done = (error <= 1.0) | (abs(work) <= SUFFICIENT * abs(first_work))
        done = done | (short & open_ended & np.logical_not(extend))
        if np.all(done | (length > RUNAWAY)):
            return
        low, low_work = np.where(short, length, low), np.where(short, work, low_work)
        high, high_work = np.where(short, high, length), np.where(short, high_work, work)
        share = low_work / (low_work - high_work)
        share = np.where(share > 0.1, np.minimum(share, 0.9), 0.1)  # Every trial must gain.
        further = np.where(high == np.inf, 4.0 * length, low + share * (high - low))
        length = np.where(done, length, further)
