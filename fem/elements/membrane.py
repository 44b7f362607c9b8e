"""The optimal ANDES membrane triangle, with ux, uy and the drilling rotation rz at each corner.

Felippa, A study of optimal membrane triangles with drilling freedoms (2003). The stiffness has a
basic part, which passes the patch test, and a higher-order part, which makes pure bending exact.
"""

import numpy as np

from fem.elements.triangle import (
    NEXT,
    PREVIOUS,
    areas,
    gradients,
    plane_stress,
    sides,
    strain_matrices,
)
from fem.geometry import Array

ALPHA = 1.5
BETA = np.array([[1, 2, 1], [0, 1, -1], [-1, -1, -2]])
"""Felippa's optimal weights: each side's strain at corner 0, from each corner's rotation."""


def mean_strains(corners: Array) -> Array:
    """From the nine freedoms to the strains xx, yy, 2xy at the centroid."""
    strains = np.zeros((len(corners), 3, 3, 3))
    strains[..., :2] = strain_matrices(gradients(corners))
    # A difference between the rotations at its ends makes a side bulge.
    x, y = sides(corners).transpose(2, 0, 1)
    bulge = np.stack([y * y, x * x, -2 * x * y], axis=1) / areas(corners)[:, None, None]
    strains[..., 2] = ALPHA / 12 * (bulge[:, :, PREVIOUS] - bulge)
    return strains.reshape(-1, 3, 9)


def stiffness(corners: Array, poisson: Array) -> Array:
    """Shape (triangles, 9, 9), for E t = 1."""
    area, law = areas(corners)[:, None, None], plane_stress(poisson)
    mean = mean_strains(corners)
    basic = mean.mT @ law @ mean

    # Each corner's rotation beyond the rigid turn of the triangle.
    gradient = gradients(corners)
    excess = np.zeros((len(corners), 3, 3, 3))
    excess[..., :2] = (gradient[:, :, ::-1] * [0.5, -0.5])[:, None]
    excess[..., 2] = np.eye(3)
    rotations = excess.reshape(-1, 3, 9)

    # From the strain along each side, times its length squared, to xx, yy, 2xy.
    (ax, ay), (bx, by) = gradient.transpose(2, 0, 1), gradient[:, NEXT].transpose(2, 0, 1)
    from_sides = -np.stack([ax * bx, ay * by, ax * by + ay * bx], axis=1)
    higher = np.zeros((len(corners), 3, 3))
    for side in range(3):
        at_middle = np.roll(BETA + np.roll(BETA, 1, (0, 1)), side, (0, 1)) / 2
        strains = 2 / 3 * area * from_sides @ at_middle
        higher += strains.mT @ law @ strains
    scale = 0.75 * np.maximum((1 - 4 * poisson**2) / 2, 0.01)[:, None, None]
    return area * (basic + scale * rotations.mT @ higher @ rotations)
