"""The point nearest to the origin at which given functions are all at or below zero.

This is sequential quadratic programming; its first step is Hasofer and Lind's. SciPy's SLSQP
cannot limit a step's length, and would call a user's model at absurd values.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize

from fem.geometry import Array
from stochastic.variables import FARTHEST

Functions = Callable[[Array], Array]
"""From rows of standard normals to a column for each function."""

ITERATIONS = 80
LONGEST_STEP = 3.5
SHORT_STEP = 0.02


class SearchFailed(Exception):
    """The message says why. Another start may do better."""


@dataclass(frozen=True, eq=False)
class Nearest:
    """The point, and the functions' tangent planes there: failure is normals @ u > offsets."""

    u: Array
    normals: Array
    offsets: Array
    slopes: Array
    """The lengths of the gradients."""
    multipliers: Array
    """u = multipliers @ normals. They are zero for the functions that are not active."""


def nearest_point(functions: Functions, start: Array, step: float) -> Nearest:
    """Search from one start, with finite differences of the given step."""
    u, g = start, functions(start[None])[0]
    hessian, penalty = np.eye(len(u)), np.zeros(len(g))
    last: tuple[Array, Array, Array] | None = None
    for _ in range(ITERATIONS):
        jacobian = last[2] if last and _is_linear(*last, u, g) else gradients(functions, u, g, step)
        slopes = np.linalg.norm(jacobian, axis=1)
        flat = slopes <= 1e-11 * np.abs(g)
        if flat.all() or (g[flat] >= 0).any():
            raise SearchFailed("the limit state's gradient is zero")
        slopes[flat] = np.abs(g[flat]) / 1e3
        normals = -jacobian / slopes[:, None]
        offsets = normals @ u + g / slopes
        target, multipliers = least_distance(normals, offsets)
        if np.linalg.norm(target - u) <= max(step, 1e-4) * max(1.0, float(np.linalg.norm(u))):
            return Nearest(target, normals, offsets, slopes, multipliers)
        if last is not None:
            moved = u - last[0]
            hessian = _bfgs(hessian, moved, moved + (multipliers / slopes) @ (jacobian - last[2]))
        direction, multipliers = _quadratic_step(hessian, u, normals, g / slopes)
        penalty = np.maximum(2 * multipliers, penalty / 4)
        last = u, g, jacobian
        u, g = _line_search(functions, u, g, direction, penalty / slopes)
        if np.linalg.norm(u) > FARTHEST:
            raise SearchFailed(f"the search left the range of β up to {FARTHEST:g}")
    raise SearchFailed(f"the search did not converge in {ITERATIONS} steps")


def gradients(functions: Functions, u: Array, g: Array, step: float) -> Array:
    """Forward differences from the values g at u; a row for each function."""
    return (functions(u + step * np.eye(len(u))) - g).T / step


def least_distance(normals: Array, offsets: Array) -> tuple[Array, Array]:
    """The shortest u with normals @ u ≥ offsets, and its multipliers (Lawson and Hanson)."""
    scale = offsets.max()
    if scale <= 0:
        return np.zeros(normals.shape[1]), np.zeros(len(offsets))
    matrix = np.vstack([normals.T, offsets / scale])
    weights, residual = optimize.nnls(matrix, np.eye(len(matrix))[-1], maxiter=30 * len(offsets))
    if residual < 1e-6:
        raise SearchFailed("the limit states seem to exclude each other")
    multipliers = scale * weights / residual**2
    return multipliers @ normals, multipliers


def tangents(normals: Array) -> Array:
    """Orthonormal rows that are perpendicular to the given independent rows."""
    return np.linalg.qr(normals.T, mode="complete")[0].T[len(normals) :]


def _is_linear(before: Array, g_before: Array, jacobian: Array, u: Array, g: Array) -> bool:
    """Whether a long step went exactly as foreseen, so that the gradients need no renewal."""
    surprise = np.abs(g - g_before - jacobian @ (u - before))
    exact = (surprise < 1e-9 * np.linalg.norm(jacobian, axis=1)).all()
    return bool(exact and np.linalg.norm(u - before) > 0.5)


def _quadratic_step(hessian: Array, u: Array, normals: Array, gaps: Array) -> tuple[Array, Array]:
    """Minimise u·d + d·H d / 2 with normals @ d ≥ gaps, as a distance in scaled coordinates."""
    scaling = linalg.inv(linalg.cholesky(hessian))
    free = -scaling @ (scaling.T @ u)
    scaled = normals @ scaling
    lengths = np.linalg.norm(scaled, axis=1).clip(1e-12)
    z, multipliers = least_distance(scaled / lengths[:, None], (gaps - normals @ free) / lengths)
    return free + scaling @ z, multipliers / lengths


def _bfgs(hessian: Array, moved: Array, change: Array) -> Array:
    """Powell's damped update, which keeps the matrix positive definite."""
    expected = hessian @ moved
    before, now = moved @ expected, moved @ change
    if np.linalg.norm(moved) > 1 or before <= 0:
        return hessian  # A long step tells little about the curvature at its end.
    if now < 0.2 * before:
        change = expected + 0.8 * before / (before - now) * (change - expected)
    updated = hessian - np.outer(expected, expected) / before
    updated += np.outer(change, change) / (moved @ change)
    return updated if np.linalg.cond(updated) < 1e8 else np.eye(len(moved))


def _line_search(
    functions: Functions, u: Array, g: Array, direction: Array, penalty: Array
) -> tuple[Array, Array]:
    def merit(point: Array, values: Array) -> float:
        return float(point @ point / 2 + penalty @ values.clip(0))

    direction = direction * LONGEST_STEP / max(LONGEST_STEP, float(np.linalg.norm(direction)))
    while True:
        trial = u + direction
        values = functions(trial[None])[0]
        # Near the solution the merit is too blunt a judge, and would reject good steps.
        if merit(trial, values) < merit(u, g) or np.linalg.norm(direction) < SHORT_STEP:
            return trial, values
        direction = direction / 2
