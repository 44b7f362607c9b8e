"""The discrete Kirchhoff plate triangle, with uz, rx and ry at each corner.

Batoz, Bathe and Ho, A study of three-node triangular plate bending elements (1980). The normal's
tilt varies quadratically. Along each side the deflection is cubic and the normal stays normal.
"""

import numpy as np

from fem.elements.triangle import NEXT, areas, gradients, sides, work
from fem.geometry import Array

TILT = np.array([[0, 0, 1], [0, -1, 0]])
"""From uz, rx, ry to the motion along x and y of a point at unit height on the normal."""


def mean_curvatures(corners: Array) -> Array:
    """The strains xx, yy, 2xy at unit height above the centroid, for each of the nine freedoms."""
    return _curvatures(gradients(corners), _tilts(corners), np.full(3, 1 / 3))


def stiffness(corners: Array, poisson: Array) -> Array:
    """Shape (9, 9, triangles), for E t³ / 12 = 1."""
    gradient, tilts = gradients(corners), _tilts(corners)
    middles = (1 - np.eye(3)) / 2
    total = sum(work(_curvatures(gradient, tilts, point), poisson) for point in middles)
    return areas(corners) / 3 * total


def _tilts(corners: Array) -> Array:
    """The tilt at the corners and the sides' middles for each freedom: (6, 2, 9, triangles)."""
    tilts = np.zeros((6, 2, 3, 3, corners.shape[-1]))
    for start, side in enumerate(sides(corners)):
        slope = side / np.sum(side**2, axis=0)
        from_rotations = TILT[:, :, None] / 2 - 0.75 * side[:, None] * (TILT.T @ slope)
        tilts[start, :, start] = TILT[:, :, None]
        for corner, sign in (start, 1), (NEXT[start], -1):
            tilts[3 + start, :, corner] = from_rotations
            tilts[3 + start, :, corner, 0] = 1.5 * sign * slope
    return tilts.reshape(6, 2, 9, -1)


def _curvatures(gradient: Array, tilts: Array, point: Array) -> Array:
    """At a point given by its area coordinates."""
    share = point[:, None, None]
    at_corners = (4 * share - 1) * gradient
    at_middles = 4 * (share[NEXT] * gradient + share * gradient[NEXT])
    quadratic = np.concatenate([at_corners, at_middles])
    (xx, xy), (yx, yy) = np.einsum("pan,pbjn->abjn", quadratic, tilts)
    return np.stack([xx, yy, xy + yx])
