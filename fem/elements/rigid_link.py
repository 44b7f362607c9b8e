"""The rigid link: a constraint, not a stiffness."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from fem.elements.element import Element, require_nodes
from fem.errors import InputError
from fem.geometry import FREEDOMS, Array, Node, freedom


@dataclass(frozen=True, eq=False)
class RigidLink(Element):
    """In the named `freedoms`, `follower` moves as one rigid body with `leader`.

    ("ux", "uy", "rz") between the nodes of a floor makes it a rigid diaphragm.
    """

    leader: Node
    follower: Node
    _: KW_ONLY
    freedoms: tuple[str, ...] = FREEDOMS

    def __post_init__(self) -> None:
        require_nodes("RigidLink", self.leader, self.follower)
        if isinstance(self.freedoms, str) or not self.freedoms:
            raise InputError('RigidLink: freedoms takes a tuple of names, such as ("ux", "uy").')
        for name in self.freedoms:
            freedom(name)

    @property
    def nodes(self) -> tuple[Node, ...]:
        return self.leader, self.follower

    @property
    def transfer(self) -> Array:
        """The 6 × 6 matrix from the leader's motion to the follower's."""
        matrix = np.eye(6)
        matrix[:3, 3:] = np.cross(np.eye(3), self.follower.position - self.leader.position).T
        return matrix
