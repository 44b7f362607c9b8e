"""Natural modes."""

from dataclasses import dataclass
from numbers import Integral

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from fem.analysis.assembly import System, assemble
from fem.analysis.solver import Solve
from fem.errors import AnalysisError, InputError
from fem.geometry import Array
from fem.model import Model

MAX_MODES = 1000


@dataclass(frozen=True)
class Modes:
    """The lowest modes, with every damper stuck."""

    omega: Array
    """Circular frequencies in rad/s, ascending."""
    shapes: Array
    """(modes, nodes, 6), scaled to a modal mass of 1 kg."""
    participating_mass: Array
    """(modes, 3): the effective mass along x, y and z, in kg."""
    total_mass: float
    """In kg, with the supports' share."""

    @property
    def frequency(self) -> Array:
        """In Hz."""
        return self.omega / (2 * np.pi)

    @property
    def period(self) -> Array:
        """In s."""
        return 2 * np.pi / self.omega


def modes(model: Model, count: int = 10) -> Modes:
    """The `count` lowest modes, or all if the model has fewer."""
    if not isinstance(count, Integral) or not 1 <= count <= MAX_MODES:
        raise InputError(f"The number of modes must be from 1 to {MAX_MODES}, not {count}.")
    system = assemble(model)
    omega, shapes = lowest_modes(system, system.stuck_solver(), count)
    factors = shapes.T @ np.column_stack([system.ground_load(axis) for axis in "xyz"])
    shift = system.rigid_shift("x")
    whole = (system.expand @ shapes).T.reshape(len(omega), -1, 6)
    return Modes(omega, whole, factors**2, float(shift @ (system.whole_mass @ shift)))


def lowest_modes(system: System, solve: Solve, count: int) -> tuple[Array, Array]:
    """Circular frequencies, and mass-normalised shapes as columns."""
    mass = system.mass
    heavy = np.flatnonzero(mass.diagonal() > 0)
    if len(heavy) == 0:
        raise InputError("No mass is free to move. Give the material a density, or add a Mass.")
    if len(heavy) <= max(4 * count, 100):
        # The flexibility at the masses has the finite frequencies only, whatever lacks mass.
        weights, axes = linalg.eigh(mass[heavy][:, heavy].toarray())
        real = weights > 1e-14 * weights[-1]
        root = np.zeros((mass.shape[0], real.sum()))
        root[heavy] = axes[:, real] * np.sqrt(weights[real])
        deflections = solve(root)
        flexibility, mix = linalg.eigh(root[heavy].T @ deflections[heavy])
        kept = np.flatnonzero(flexibility > 1e-14 * flexibility[-1])[::-1][:count]
        squares, shapes = 1 / flexibility[kept], deflections @ mix[:, kept] / flexibility[kept]
    else:
        inverse = LinearOperator(mass.shape, matvec=solve, dtype=float)
        start = solve(mass @ np.random.default_rng(0).standard_normal(mass.shape[0]))
        try:
            # In this mode ARPACK takes only the shape from its first matrix.
            squares, shapes = eigsh(mass, count, mass, sigma=0.0, OPinv=inverse, v0=start)
        except ArpackError as error:
            raise AnalysisError(f"The modes did not converge. Ask for fewer. {error}") from error
        order = np.argsort(squares)
        squares, shapes = squares[order], shapes[:, order]
    signs = np.sign(shapes[abs(shapes).argmax(axis=0), np.arange(len(squares))])
    return np.sqrt(squares), shapes * signs
