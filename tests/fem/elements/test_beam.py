from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fem

STEEL = fem.Material(2e11, 0.3, 7850.0)
SECTION = fem.Section.rectangle(0.2, 0.4)
HINGE = ("ry", "rz")


def member(end=(4, 0, 0), **options):
    model = fem.Model()
    beam = fem.Beam(model.node(0, 0, 0), model.node(*end), SECTION, STEEL, **options)
    return model, model.add(beam)


@pytest.mark.parametrize(
    ("end", "up", "axes"),
    [
        ((4, 0, 0), None, [[1, 0, 0], [0, 1, 0], [0, 0, 1]]),
        ((0, 4, 0), None, [[0, 1, 0], [-1, 0, 0], [0, 0, 1]]),
        ((3, 0, 4), None, [[0.6, 0, 0.8], [0, 1, 0], [-0.8, 0, 0.6]]),
        ((0, 0, 4), None, [[0, 0, 1], [0, -1, 0], [1, 0, 0]]),
        ((0, 0, -4), None, [[0, 0, -1], [0, 1, 0], [1, 0, 0]]),
        ((0, 1e-6, 4), None, [[0, 0, 1], [0, -1, 0], [1, 0, 0]]),
        ((0, 0, 4), "y", [[0, 0, 1], [1, 0, 0], [0, 1, 0]]),
        ((4, 0, 0), (5, -2, 0), [[1, 0, 0], [0, 0, 1], [0, -1, 0]]),
    ],
)
def test_local_axes_can_be_looked_up(end, up, axes):
    model, beam = member(end, up=up, divisions=3)
    for part in beam, *model.parts(beam):
        assert_allclose(part.axes, axes, atol=1e-6)


def test_a_frame_turned_upright_keeps_its_forces():
    def end_forces(turn, up):
        model = fem.Model()
        foot, knee, tip = (model.node(*turn @ p) for p in [(0, 0, 0), (4, 0, 0), (4, 3, 0)])
        beams = [
            model.add(fem.Beam(foot, knee, SECTION, STEEL)),
            model.add(fem.Beam(knee, tip, SECTION, STEEL, up=up)),
        ]
        model.fix([foot, tip])
        solution = fem.static(model, fem.NodalLoad(knee, turn @ (1e3, 2e3, 3e3)))
        return [solution.end_forces(beam) for beam in beams]

    upright = np.array([[0, 0, 1], [0, -1, 0], [1, 0, 0]])
    assert_allclose(end_forces(upright, "x"), end_forces(np.eye(3), None), atol=1e-7)


@pytest.mark.parametrize("divisions", [1, 4])
@pytest.mark.parametrize(
    ("start", "end", "shears", "moments"),
    [
        ((), (), (1 / 2, 1 / 2), (1 / 12, -1 / 12)),
        ((), HINGE, (5 / 8, 3 / 8), (1 / 8, 0)),
        (HINGE, (), (3 / 8, 5 / 8), (0, -1 / 8)),
        (HINGE, (*HINGE, "rx"), (1 / 2, 1 / 2), (0, 0)),
        ((), ("uy", "uz"), (1, 0), (1 / 3, 1 / 6)),
        ((), ("uy", "uz", *HINGE), (1, 0), (1 / 2, 0)),
    ],
)
def test_end_forces_under_a_line_load(divisions, start, end, shears, moments):
    model, beam = member((0, 3, 4), divisions=divisions, release_start=start, release_end=end)
    model.fix(beam.nodes)
    solution = fem.static(model, fem.LineLoad(beam, np.array([-6, -1, -2]) @ beam.axes))
    expected = [
        [15, 5 * v, 10 * v, 0, -50 * m, 25 * m] for v, m in zip(shears, moments, strict=True)
    ]
    assert_allclose(solution.end_forces(beam), expected, atol=1e-9)
    assert_allclose(
        solution.reaction(beam.start).reshape(2, 3) @ beam.axes.T,
        np.reshape(expected[0], (2, 3)),
        atol=1e-9,
    )


def test_shear_deformation_relieves_the_clamped_end_of_a_propped_beam():
    model, beam = member((1, 0, 0), shear=True, release_end=HINGE)
    model.fix(beam.nodes)
    bending, shear = 1 / (STEEL.young * SECTION.iy), 1 / (STEEL.shear_modulus * 0.08 * 5 / 6)
    prop = (bending / 8 + shear / 2) / (bending / 3 + shear)
    assert fem.static(model, fem.LineLoad(beam, (0, 0, -1))).reaction(beam.end)[2] == pytest.approx(
        prop
    )


@pytest.mark.parametrize("consistent", [False, True])
def test_gravity_acts_on_own_and_added_mass(consistent):
    model, beam = member(divisions=3, added_mass=100.0, consistent_mass=consistent)
    model.fix(beam.start)
    mass = 4 * (7850 * 0.08 + 100)
    reaction = fem.static(model, fem.Gravity((0, 0, -10))).reaction(beam.start)
    assert_allclose(reaction, [0, 0, 10 * mass, 0, -20 * mass, 0], atol=1e-5)
    assert fem.modes(model, 1).total_mass == pytest.approx(mass)


@pytest.mark.parametrize("consistent", [False, True])
def test_a_release_vibrates_like_a_free_support(consistent):
    options = {"divisions": 30, "consistent_mass": consistent}
    released, beam = member(release_start=HINGE, release_end=("ux", *HINGE), **options)
    released.fix(beam.nodes)
    hinged, beam = member(**options)
    hinged.fix(beam.start, "ux", "uy", "uz", "rx")
    hinged.fix(beam.end, "uy", "uz", "rx")
    assert_allclose(fem.modes(released, 6).omega, fem.modes(hinged, 6).omega, rtol=1e-4)


def test_every_set_of_releases_is_exact_or_refused_as_loose():
    _, joined = member(shear=True)
    whole = fem.Beam.stiffness_matrices([joined])[0] / STEEL.young
    for chosen in product([False, True], repeat=8):
        places = np.array([0, 2, 3, 4, 6, 8, 9, 10])[list(chosen)]
        names = np.array(["ux", "uy", "uz", "rx", "ry", "rz"] * 2)
        ends = {
            "release_start": names[places[places < 6]],
            "release_end": names[places[places >= 6]],
        }
        inner = whole[np.ix_(places, places)]
        if len(places) and np.linalg.matrix_rank(inner, tol=1e-12) < len(places):
            with pytest.raises(fem.InputError, match="mechanism"):
                member(shear=True, **ends)
            continue
        expected = whole - whole[:, places] @ np.linalg.solve(inner, whole[places])
        ours = fem.Beam.stiffness_matrices([member(shear=True, **ends)[1]])[0] / STEEL.young
        assert_allclose(ours, expected, atol=1e-15)
        assert not ours[abs(expected) < 1e-15].any()


@pytest.mark.parametrize("end", [(4, 0, 0), (0, 0, 4), (1, 2, 3)])
@pytest.mark.parametrize("divisions", [1, 5])
def test_a_beam_that_can_spin_between_its_pins_names_node_and_direction(end, divisions):
    model, beam = member(end, divisions=divisions)
    model.fix(beam.nodes, "ux", "uy", "uz")
    about = "|".join(name for name, part in zip(("rx", "ry", "rz"), end, strict=True) if part)
    for analyse in lambda: fem.static(model, fem.Gravity()), lambda: fem.modes(model):
        with pytest.raises(fem.InputError, match=rf"mechanism: ({about}) of node \d"):
            analyse()


def test_a_hinged_bar_holds_nothing_across_itself():
    model, beam = member((1, 2, 3), release_start=HINGE, release_end=HINGE)
    model.fix(beam.start)
    with pytest.raises(fem.InputError, match=r"mechanism: .* of node 1"):
        fem.static(model, fem.NodalLoad(beam.end, (1, 0, 0)))


def test_a_tripod_of_hinged_bars_carries_axial_force_only():
    model = fem.Model()
    top = model.node(0, 0, 4)
    bars = []
    for angle in np.radians([10, 130, 250]):
        foot = model.node(3 * np.cos(angle), 3 * np.sin(angle), 0)
        model.fix(foot, "ux", "uy", "uz")
        bar = fem.Beam(foot, top, SECTION, STEEL, release_start=HINGE, release_end=("rx", *HINGE))
        bars.append(model.add(bar))
    solution = fem.static(model, fem.NodalLoad(top, (0, 0, -12)))
    for bar in bars:
        assert_allclose(solution.end_forces(bar)[0], [5, 0, 0, 0, 0, 0], atol=1e-9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"end": (0, 0, 0)}, "node 0 .* node 1 .* no length"),
        ({"divisions": 10**12}, "from 1 to 1,000"),
        ({"divisions": 2.5}, "whole number"),
        ({"divisions": 0}, "whole number"),
        ({"up": "x"}, "runs along"),
        ({"up": (0, 0)}, "no direction"),
        ({"added_mass": -1}, "added_mass"),
        ({"release_end": "my"}, "no degree of freedom"),
        ({"release_end": True}, "no degree of freedom"),
        ({"release_start": "rx", "release_end": "rx"}, "Release rx at one end only"),
        ({"release_start": ("uy", "rz"), "release_end": "rz"}, "mechanism"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(fem.InputError, match=message):
        member(**options)


def test_unfit_sections_are_refused():
    _, beam = member()
    with pytest.raises(fem.InputError, match="Section and then"):
        fem.Beam(*beam.nodes, STEEL, SECTION)
    with pytest.raises(fem.InputError, match="shear areas"):
        fem.Beam(*beam.nodes, fem.Section(area=1, iy=1, iz=1, torsion=1), STEEL, shear=True)
