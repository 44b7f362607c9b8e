"""A three-span railway bridge on friction dampers, shaken across its axis (Bayer 1999).

Half the bridge is modelled, by symmetry: x runs along it, y across and z up. The study gives no
sections or masses, so they are reconstructed. ADDED_MASS was calibrated to the published slip, and
the pier's `iy` to the published head displacement.
"""

import math
from itertools import pairwise, product

import numpy as np

import fem
import stochastic

CONCRETE = fem.Material(young=35e9, poisson=0.2, density=2500.0)
PIER = fem.Section(area=10.0, iy=26.0, iz=4.0, torsion=10.0)
ARM = fem.Section(area=6.0, iy=2.0, iz=4.5, torsion=4.0)
ADDED_MASS = 50_000.0  # kg per metre of bridge
DAMPER_STIFFNESS, HARDENING = 5e8, 0.006

Point = tuple[float, float, float]


def study(
    refine: int = 1,
    dampers: bool = True,
    absolute: bool = False,
    dt: float = 0.01,
    motion: str = "periodic",
) -> stochastic.Study:
    """The slip of the girder and the sway of the pier heads.

    refine: 2 halves the size of the shells.
    dampers: false leaves the elastomer bearings alone.
    absolute: true counts a limit as passed in either direction.
    motion: "periodic" as published, or "enveloped".
    """
    if not 1 <= refine <= 16:
        raise fem.InputError(f"refine must be from 1 to 16, not {refine}.")
    model = fem.Model(damping=fem.Rayleigh(ratio=0.05, omega=(1.1, 30.0)))
    girder(model, refine)
    slips, heads = {}, {}
    for name, x in (("inner", 50.0), ("outer", 0.0)):
        seat = model.node_at(x, 0, 8)
        head = pier(model, x)
        if dampers:
            model.add(
                fem.HystereticDamper(
                    head,
                    seat,
                    stiffness=DAMPER_STIFFNESS,
                    yield_at=0.019,
                    slide_at=0.02,
                    hardening=HARDENING,
                )
            )
        else:
            for axis in ("ux", "uy"):
                model.add(
                    fem.Spring(head, seat, stiffness=HARDENING * DAMPER_STIFFNESS, direction=axis)
                )
        slip, sway = fem.Relative(head, seat, "uy"), fem.Displacement(head, "uy")
        slips[f"{name}_slip"] = stochastic.Limit(slip, 0.3, absolute=absolute)
        heads[f"{name}_head"] = stochastic.Limit(sway, 0.017, absolute=absolute)
    return stochastic.Study(model, ground_motion(motion), slips | heads, target=2e-4, dt=dt)


def girder(model: fem.Model, refine: int) -> None:
    """The box girder, from triangles laid out symmetrically about y = 0."""
    nodes: dict[Point, fem.Node] = {}

    def node(point: Point) -> fem.Node:
        if point not in nodes:
            nodes[point] = model.node(*point)
        return nodes[point]

    def plate(xs: list, ys: list, zs: list, thickness: float, added_mass: float = 0.0) -> None:
        """One of the three lists holds a single value: the plate's plane."""
        spans: list[list] = [list(pairwise(values)) or [values] for values in (xs, ys, zs)]
        for cell in product(*spans):
            a, b, c, d = (node(point) for point in product(*cell))
            mirrored = len(cell[1]) == 2 and cell[1][0] < 0
            for corners in ((a, c, b), (b, c, d)) if mirrored else ((a, c, d), (a, d, b)):
                model.add(fem.Shell(corners, thickness, CONCRETE, added_mass=added_mass))

    def marks(low: float, high: float, cells: int) -> list[float]:
        return np.linspace(low, high, cells * refine + 1).round(9).tolist()

    along, across, up = marks(0, 75, 12), marks(-3.5, 3.5, 4), marks(8, 12, 1)
    plate(along, marks(-7, 7, 8), [12.0], 0.5, added_mass=ADDED_MASS / 14)
    plate(along, across, [8.0], 0.5)
    for y in (-3.5, 3.5):
        plate(along, [y], up, 0.5)
    for x in (0.0, 50.0):
        plate([x], across, up, 1.5)
    model.fix([node for node in nodes.values() if node.x == 75], "ux", "ry", "rz")


def pier(model: fem.Model, x: float) -> fem.Node:
    """A T-shaped pier that carries the girder on the tips of its arms. Returns its head."""
    bearings = [model.node_at(x, y, 8) for y in (-3.5, 3.5)]
    foot, head = model.node(x, 0, 0), model.node(x, 0, 8)
    model.fix(foot)
    model.add(fem.Beam(foot, head, PIER, CONCRETE, divisions=4, up="y"))
    for bearing in bearings:
        tip = model.node(*bearing.position)
        model.add(fem.Beam(head, tip, ARM, CONCRETE))
        model.add(fem.Spring(tip, bearing, stiffness=1e11, direction="uz"))
    return head


def ground_motion(kind: str) -> stochastic.GroundMotion:
    """A spectrum that the study fitted to the Kobe earthquake of 1995, up to 10 Hz."""
    spectrum = stochastic.KanaiTajimi(
        intensity=0.033, omega=7.0, damping=0.5, high_pass=3.0, high_pass_damping=0.5
    )
    cutoff = 2 * math.pi * 10
    if kind == "periodic":
        return stochastic.GroundMotion(
            spectrum, 10.0, direction="y", cutoff=cutoff, bands=50, repeat=True
        )
    if kind == "enveloped":
        envelope = stochastic.PiecewiseEnvelope(rise=2.0, hold_until=10.0, decay=0.3)
        return stochastic.GroundMotion(
            spectrum, 20.0, direction="y", cutoff=cutoff, bands=200, envelope=envelope
        )
    raise fem.InputError(f'motion must be "periodic" or "enveloped", not {kind!r}.')
