"""Turning, shifting or renumbering a model changes none of its results."""

import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import fem

CONCRETE = fem.Material(3e10, 0.2, 2500.0)
SECTION = fem.Section.rectangle(0.2, 0.4)
FEET = [(0, 0, 0), (4, 0, 0), (4, 3, 0), (0, 3, 0)]
ROOF = [(0, 0, 3), (4, 0, 3.2), (4, 3, 3), (0, 3, 3.5), (6, 1, 4)]
POINTS = np.array([*FEET, *ROOF, (7, 1, 4)])


def analyse(turn, shift=(0, 0, 0), numbering=range(10), first=0):
    """Results in the unturned axes, for a warped roof on columns with every kind of joint."""
    model = fem.Model()
    n = {i: model.node(*turn @ POINTS[i] + shift) for i in numbering}
    options = [
        {"shear": True, "consistent_mass": True},
        {"release_end": ("ry", "rz")},
        {"divisions": 3, "added_mass": 50.0},
        {"release_start": "rx"},
    ]
    beams = [
        fem.Beam(n[i], n[i + 4], SECTION, CONCRETE, up=turn @ (1, i, 0), **options[i])
        for i in range(4)
    ]
    shells = [
        fem.Shell([n[i] for i in np.roll(cell, first)], 0.15, CONCRETE)
        for cell in [(4, 5, 6, 7), (5, 8, 6)]
    ]
    others = [
        fem.Spring(n[1], n[8], stiffness=1e6),
        fem.HystereticDamper(n[6], stiffness=1e7, yield_at=1e-4, slide_at=2e-4, normal=turn[:, 2]),
        fem.RigidLink(n[8], n[9]),
        fem.Mass(n[9], 300.0),
    ]
    elements = [*beams, *shells, *others]
    for i in numbering:
        model.add(elements[i])
    model.fix([n[i] for i in range(4)])
    loads = [
        fem.Gravity(turn @ (0, 0, -10)),
        fem.NodalLoad(n[9], turn @ (1e4, 2e4, 0), turn @ (0, 1e3, 2e3)),
        fem.LineLoad(beams[1:3], turn @ (1e3, 0, 0)),
        fem.SurfaceLoad(shells, pressure=2e3),
    ]
    solution, modes = fem.static(model, loads), fem.modes(model, 6)
    resultants = []
    for shell in shells:
        plane = shell.axes[:2] @ turn
        for xx, yy, xy in solution.resultants(shell).reshape(2, 3):
            resultants.append(plane.T @ [[xx, xy], [xy, yy]] @ plane)
    return {
        "displacements": [solution.displacement(n[i]).reshape(2, 3) @ turn for i in range(10)],
        "reactions": [solution.reaction(n[i]).reshape(2, 3) @ turn for i in range(4)],
        "end forces": [solution.end_forces(beam) for beam in beams],
        "resultants": resultants,
        "frequencies": modes.omega,
        "participation": modes.participating_mass.sum(axis=1),
    }


@given(
    angles=st.tuples(*[st.floats(-180, 180)] * 3),
    shift=st.tuples(*[st.floats(-1e3, 1e3)] * 3),
    numbering=st.permutations(range(10)),
    first=st.integers(0, 3),
)
@example(angles=(0, 90, 0), shift=(0, 0, 0), numbering=range(10), first=1)
def test_results_do_not_depend_on_position_or_numbering(angles, shift, numbering, first):
    turn = Rotation.from_euler("xyz", angles, degrees=True).as_matrix()
    moved = analyse(turn, shift, numbering, first)
    for name, expected in analyse(np.eye(3)).items():
        assert_allclose(moved[name], expected, atol=1e-7 * np.abs(expected).max(), err_msg=name)
