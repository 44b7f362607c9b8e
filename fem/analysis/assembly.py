"""From a model to its sparse matrices."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from fem.analysis.constraints import ties
from fem.analysis.links import Links, collect
from fem.analysis.solver import Solve, factorise, loose_motion
from fem.elements.element import batches
from fem.errors import InputError
from fem.geometry import FREEDOMS, Array, Direction, freedom, unit_vector
from fem.model import Model


@dataclass(frozen=True)
class System:
    """M ü + C u̇ + K u + Bᵀ (f(B u) − linear B u) = p, for the unknown freedoms u.

    "Whole" arrays run over all six freedoms of every node.
    """

    model: Model
    whole_stiffness: sparse.csr_array
    whole_mass: sparse.csr_array
    ties: sparse.csr_array
    """From the independent freedoms to all, through the rigid links."""
    unknown: Array
    """The numbers of the unknown freedoms."""
    held: Array
    """Marks the supported freedoms."""
    idle: Array
    """Marks the freedoms that nothing acts on, such as a spring's node's rotations."""
    expand: sparse.csr_array
    """From the unknown freedoms to all."""
    stiffness: sparse.csr_array
    """K: all that is linear, with the links' linear part."""
    mass: sparse.csr_array
    links: Links
    motions: sparse.csr_array
    """B."""

    @property
    def rayleigh(self) -> tuple[float, float]:
        return self.model.damping.factors if self.model.damping else (0.0, 0.0)

    def across_links(self, slopes: Array) -> sparse.csr_array:
        """Bᵀ diag(slopes) B."""
        return self.motions.T @ self.motions.multiply(slopes[:, None]).tocsr()

    def with_links(self, slopes: Array) -> sparse.csr_array:
        """K with the links at these slopes in place of their linear part."""
        extra = slopes - self.links.linear
        return self.stiffness + self.across_links(extra) if extra.any() else self.stiffness

    def stuck_solver(self) -> Solve:
        """Solves with the stiffness at rest. Refuses a mechanism."""
        matrix = self.with_links(self.links.initial)
        solve = factorise(matrix, self.unknown // 6)
        if (loose := loose_motion(matrix, solve)) is not None:
            raise self.mechanism(self.unknown[loose])
        return solve

    def ground_load(self, direction: Direction) -> Array:
        """The load −M r for a unit ground acceleration."""
        return -self.expand.T @ (self.whole_mass @ self.rigid_shift(direction))

    def rigid_shift(self, direction: Direction) -> Array:
        return np.tile(np.concatenate([unit_vector(direction), np.zeros(3)]), len(self.model.nodes))

    def condense(self, nodal: Array) -> Array:
        """A whole load vector's share on the unknown freedoms."""
        lost = abs(self.ties.T @ nodal) * self.idle
        if lost.max() > 1e-12 * abs(nodal).max():
            raise self.mechanism(int(lost.argmax()))
        return self.expand.T @ nodal

    def describe(self, number: int) -> str:
        return f"{FREEDOMS[number % 6]} of {self.model.nodes[number // 6]}"

    def mechanism(self, number: int) -> InputError:
        return InputError(
            f"The model is a mechanism: {self.describe(number)} can move with next to no "
            "resistance. Hold it with model.fix or an element, or look for stiffnesses that "
            "differ by more than ten orders of magnitude."
        )


def assemble(model: Model, prescribed: Iterable[int] = ()) -> System:
    """Build the matrices. The `prescribed` freedoms count as supported."""
    if not isinstance(model, Model):
        raise InputError(f"Expected a fem.Model, not {type(model).__name__}.")
    elements = model.elements
    if not elements:
        raise InputError("The model has no elements. Add them with model.add.")
    size = 6 * len(model.nodes)
    stiffness_parts, mass_parts = [], []
    for kind, batch, numbers in batches(elements):
        stiffness_parts.append(_blocks(kind.stiffness_matrices(batch), numbers))
        mass_parts.append(_blocks(kind.mass_matrices(batch), numbers))
    stiffness, mass = _total(stiffness_parts, size), _total(mass_parts, size)
    links = collect(elements, size)

    held = np.zeros(size, dtype=bool)
    held[list(prescribed)] = True
    for node, names in model.supports.items():
        held[[6 * node.number + freedom(name) for name in names]] = True
    tied, follows = ties(model, held)
    used = stiffness.diagonal() + mass.diagonal() + abs(links.motions).sum(axis=0)
    idle = (abs(tied).T @ used == 0) & ~held & ~follows
    unknown = np.flatnonzero(~(held | follows | idle))
    expand = sparse.csr_array(tied[:, unknown])
    return System(
        model=model,
        whole_stiffness=stiffness,
        whole_mass=mass,
        ties=tied,
        unknown=unknown,
        held=held,
        idle=idle,
        expand=expand,
        stiffness=expand.T.tocsr() @ (stiffness @ expand),
        mass=expand.T.tocsr() @ (mass @ expand),
        links=links,
        motions=links.motions @ expand,
    )


def _blocks(matrices: Array, numbers: Array) -> tuple[Array, Array, Array]:
    """Element matrices as 6 × 6 blocks, with the nodes of their rows and of their columns."""
    nodes = numbers[:, ::6] // 6
    if matrices.ndim == 2:
        return matrices.reshape(-1, 6, 1) * np.eye(6), nodes.ravel(), nodes.ravel()
    count = nodes.shape[1]
    blocks = matrices.reshape(-1, count, 6, count, 6).swapaxes(2, 3).reshape(-1, 6, 6)
    return blocks, nodes.repeat(count), np.tile(nodes, count).ravel()


def _total(parts: list[tuple[Array, Array, Array]], size: int) -> sparse.csr_array:
    """The sum of all blocks. Sorting blocks is far less work than sorting their entries."""
    blocks, rows, columns = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    places, targets = np.unique(rows * size + columns, return_inverse=True)
    gather = sparse.csr_array((np.ones(len(targets)), (targets, np.arange(len(targets)))))
    sums = (gather @ blocks.reshape(-1, 36)).reshape(-1, 6, 6)
    starts = np.searchsorted(places // size, np.arange(size // 6 + 1))
    layout = (places % size).astype(np.int32), starts.astype(np.int32)
    matrix = sparse.bsr_array((sums, *layout), shape=(size, size)).tocsr()
    matrix.eliminate_zeros()
    return matrix
