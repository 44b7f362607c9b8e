"""Local axes of beams and shells, and the turn from them to global axes."""

import numpy as np

from fem.geometry import Array

PARALLEL = 1e-3
"""Two directions count as parallel below this sine of their angle (0.06°)."""


def unit(vectors: Array) -> Array:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def normal_part(direction: Array, fallback: Array, axis: Array) -> Array:
    """Unit vectors normal to each `axis`: towards `direction`, or `fallback` if it is parallel."""
    parallel = np.linalg.norm(np.cross(axis, direction), axis=-1, keepdims=True) < PARALLEL
    chosen = np.where(parallel, fallback, direction)
    return unit(chosen - axis * np.sum(chosen * axis, axis=-1, keepdims=True))


def to_local(axes: Array, nodes: int) -> Array:
    """Matrices that turn the freedoms of so many nodes from global axes into `axes` (n, 3, 3)."""
    turn = np.zeros((len(axes), 6 * nodes, 6 * nodes))
    for first in range(0, 6 * nodes, 3):
        turn[:, first : first + 3, first : first + 3] = axes
    return turn
