"""The optimal ANDES membrane triangle, with ux, uy and the drilling rotation rz at each corner.

Felippa, A study of optimal membrane triangles with drilling freedoms (2003). The stiffness has a
basic part, which passes the patch test, and a higher-order part, which makes pure bending exact.
"""

import numpy as np

from fem.elements.triangle import NEXT, PREVIOUS, areas, gradients, sides, work
from fem.geometry import Array

ALPHA = 1.5
BETA = np.array([[1, 2, 1], [0, 1, -1], [-1, -1, -2]])
"""Felippa's optimal weights: each side's strain at corner 0, from each corner's rotation."""


def mean_strains(corners: Array) -> Array:
    """The strains xx, yy, 2xy at the centroid, for each of the nine freedoms."""
    gx, gy = gradients(corners).swapaxes(0, 1)
    x, y = sides(corners).swapaxes(0, 1)
    # A difference between the rotations at its ends makes a side bulge.
    bulge = ALPHA / 12 * np.array([y * y, x * x, -2 * x * y]) / areas(corners)
    by_freedom = [gx, 0 * gx, gy], [0 * gy, gy, gx], bulge[:, PREVIOUS] - bulge
    return np.stack(by_freedom, axis=2).reshape(3, 9, -1)


def stiffness(corners: Array, poisson: Array) -> Array:
    """Shape (9, 9, triangles), for E t = 1."""
    area = areas(corners)
    gx, gy = gradients(corners).swapaxes(0, 1)

    # Each corner's rotation beyond the rigid turn of the triangle.
    rigid_turn = np.stack([-gy / 2, gx / 2, 0 * gx], axis=1).reshape(9, -1)
    excess = np.eye(9)[2::3, :, None] - rigid_turn

    # From the strain along each side, times its length squared, to xx, yy, 2xy.
    from_sides = -np.array([gx * gx[NEXT], gy * gy[NEXT], gx * gy[NEXT] + gy * gx[NEXT]])
    higher = np.zeros((3, 3, len(area)))
    for side in range(3):
        at_middle = np.roll(BETA + np.roll(BETA, 1, (0, 1)), side, (0, 1)) / 2
        higher += work(2 / 3 * area * (at_middle.T @ from_sides), poisson)
    higher *= 0.75 * np.maximum((1 - 4 * poisson**2) / 2, 0.01)
    moments = np.einsum("abn,bjn->ajn", higher, excess)
    basic = work(mean_strains(corners), poisson)
    return area * (basic + np.einsum("ain,ajn->ijn", excess, moments))
