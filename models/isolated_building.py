"""A concrete frame on sixteen friction dampers, shaken in both horizontal directions.

Three bays each way, with a damper under every column. The floors are rigid in their plane, and
heavier towards one side, so that the building also twists.
"""

from itertools import pairwise, product

import fem
import stochastic

CONCRETE = fem.Material(young=30e9, poisson=0.2, density=2500.0)
COLUMN = fem.Section.rectangle(0.55, 0.55)
GIRDER = fem.Section.rectangle(0.4, 0.7)
XS, YS = (0.0, 6.0, 12.0, 18.0), (0.0, 5.0, 10.0, 15.0)  # m
STOREY = 3.3  # m
FLOOR_MASS = 180_000.0  # kg, beyond the frame's own


def study(
    storeys: int = 4, sliding_force: float = 60e3, dt: float = 0.005, absolute: bool = True
) -> stochastic.Study:
    """Slip and first-storey drift at a corner, and the roof's acceleration, all along x.

    sliding_force: of each damper, in N.
    """
    if not 1 <= storeys <= 30:
        raise fem.InputError(f"storeys must be from 1 to 30, not {storeys}.")
    model = fem.Model(damping=fem.Rayleigh(ratio=0.03, omega=(2.5, 30.0)))
    floors = [floor(model, STOREY * level) for level in range(storeys + 1)]
    for below, above in pairwise(floors):
        for place in below:
            model.add(fem.Beam(below[place], above[place], COLUMN, CONCRETE))

    stiffness, hardening = 8e6, 0.06
    slide_at = sliding_force / ((1 - hardening) * stiffness)
    for node in floors[0].values():
        model.fix(node, "uz")
        model.add(
            fem.HystereticDamper(
                node,
                stiffness=stiffness,
                yield_at=0.7 * slide_at,
                slide_at=slide_at,
                hardening=hardening,
            )
        )

    spectrum = stochastic.KanaiTajimi(intensity=0.02, omega=12.0, damping=0.6, high_pass=1.5)
    envelope = stochastic.PiecewiseEnvelope(rise=2.0, hold_until=8.0, decay=0.4)
    motion = stochastic.GroundMotion(spectrum, 15.0, direction=("x", "y"), envelope=envelope)
    corner = [level[XS[-1], YS[-1]] for level in floors]
    limits = {
        "slip": (fem.Displacement(corner[0], "ux"), 0.25),
        "drift": (fem.Drift(corner[0], corner[1], "ux"), 0.002),
        "floor_acceleration": (fem.Acceleration(corner[-1], "ux"), 3.0),
    }
    return stochastic.Study(
        model,
        motion,
        {name: stochastic.Limit(*limit, absolute=absolute) for name, limit in limits.items()},
        dt=dt,
    )


def floor(model: fem.Model, z: float) -> dict[tuple[float, float], fem.Node]:
    """A grid of girders under a slab. Returns its nodes by their x and y."""
    nodes = {(x, y): model.node(x, y, z) for x, y in product(XS, YS)}
    lines = [[nodes[x, y] for x in XS] for y in YS] + [[nodes[x, y] for y in YS] for x in XS]
    for line in lines:
        for start, end in pairwise(line):
            model.add(fem.Beam(start, end, GIRDER, CONCRETE))
    centre = model.node(XS[-1] / 2, YS[-1] / 2, z)
    for (_, y), node in nodes.items():
        model.add(fem.RigidLink(centre, node, freedoms=("ux", "uy", "rz")))
        model.add(fem.Mass(node, FLOOR_MASS / len(nodes) * (0.8 + 0.4 * y / YS[-1])))
    return nodes
