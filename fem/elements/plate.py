"""The discrete Kirchhoff plate triangle, with uz, rx and ry at each corner.

Batoz, Bathe and Ho, A study of three-node triangular plate bending elements (1980). The normal's
tilt varies quadratically. Along each side the deflection is cubic and the normal stays normal.
"""

import numpy as np

from fem.elements.triangle import (
    NEXT,
    areas,
    gradients,
    plane_stress,
    sides,
    strain_matrices,
)
from fem.geometry import Array

TILT = np.array([[0, 0, 1], [0, -1, 0]])
"""From uz, rx, ry to the motion along x and y of a point at unit height on the normal."""


def mean_curvatures(corners: Array) -> Array:
    """From the nine freedoms to the strains xx, yy, 2xy at unit height above the centroid."""
    return _curvatures(gradients(corners), _tilts(corners), np.full(3, 1 / 3))


def stiffness(corners: Array, poisson: Array) -> Array:
    """Shape (triangles, 9, 9), for E t³ / 12 = 1."""
    gradient, tilts = gradients(corners), _tilts(corners)
    law = plane_stress(poisson) * areas(corners)[:, None, None] / 3
    matrices = np.zeros((len(corners), 9, 9))
    for middle_of_side in (1 - np.eye(3)) / 2:
        curvatures = _curvatures(gradient, tilts, middle_of_side)
        matrices += curvatures.mT @ law @ curvatures
    return matrices


def _tilts(corners: Array) -> Array:
    """From the nine freedoms to the tilt at the corners and the sides' middles: (n, 12, 9)."""
    tilts = np.zeros((len(corners), 6, 2, 3, 3))
    for start, side in enumerate(sides(corners).transpose(1, 0, 2)):
        slope = side / np.sum(side**2, axis=1, keepdims=True)
        from_rotations = (np.eye(2) / 2 - 0.75 * side[:, :, None] * slope[:, None]) @ TILT
        tilts[:, start, :, start] = TILT
        for corner, sign in (start, 1), (NEXT[start], -1):
            tilts[:, 3 + start, :, corner] = from_rotations
            tilts[:, 3 + start, :, corner, 0] = 1.5 * sign * slope
    return tilts.reshape(-1, 12, 9)


def _curvatures(gradient: Array, tilts: Array, point: Array) -> Array:
    """At a point given by its area coordinates."""
    at_corners = (4 * point - 1)[:, None] * gradient
    at_middles = 4 * (point[NEXT, None] * gradient + point[:, None] * gradient[:, NEXT])
    quadratic = np.concatenate([at_corners, at_middles], axis=1)
    return strain_matrices(quadratic).reshape(-1, 3, 12) @ tilts
