"""The geometry of plane triangles, shared by the membrane and the plate."""

import numpy as np

from fem.geometry import Array

NEXT, PREVIOUS = [1, 2, 0], [2, 0, 1]


def sides(corners: Array) -> Array:
    """Side i runs from corner i to the next. `corners` (triangles, 3, 2) go anticlockwise."""
    return corners[:, NEXT] - corners


def areas(corners: Array) -> Array:
    side = sides(corners)
    return (side[:, 0, 0] * side[:, 1, 1] - side[:, 0, 1] * side[:, 1, 0]) / 2


def gradients(corners: Array) -> Array:
    """The gradient of each corner's area coordinate, shape (triangles, 3, 2)."""
    opposite = sides(corners)[:, NEXT]
    return opposite[:, :, ::-1] * [-1, 1] / (2 * areas(corners))[:, None, None]


def strain_matrices(gradient: Array) -> Array:
    """From (u, v) at each point to the strains xx, yy, 2xy, given gradients (n, points, 2)."""
    strains = np.zeros((len(gradient), 3, *gradient.shape[1:]))
    strains[:, 0, :, 0] = strains[:, 2, :, 1] = gradient[:, :, 0]
    strains[:, 1, :, 1] = strains[:, 2, :, 0] = gradient[:, :, 1]
    return strains


def plane_stress(poisson: Array) -> Array:
    """From the strains xx, yy, 2xy to stresses, for a Young's modulus of one."""
    law = np.zeros((len(poisson), 3, 3))
    law[:, 0, 0] = law[:, 1, 1] = 1
    law[:, 0, 1] = law[:, 1, 0] = poisson
    law[:, 2, 2] = (1 - poisson) / 2
    return law / (1 - poisson**2)[:, None, None]
