import itertools

import numpy as np
import pytest

import fem


def line(count, damping=None):
    model = fem.Model(damping)
    nodes = [model.node(i, 0, 0) for i in range(count)]
    model.fix(nodes, "uy", "uz")
    return model, nodes


def on_damper(hardening=0.0):
    model, (foot, top) = line(2)
    model.fix(foot)
    settings = {"stiffness": 1e6, "yield_at": 0.01, "slide_at": 0.02, "hardening": hardening}
    return model, foot, top, model.add(fem.HystereticDamper(foot, top, normal="z", **settings))


def test_a_chain_of_springs_without_support_is_a_mechanism():
    model, nodes = line(3)
    for a, b in itertools.pairwise(nodes):
        model.add(fem.Spring(a, b, stiffness=1e5 * (1 + b.x / 7)))
        model.add(fem.Mass(b, 10.0))
    analyses = (
        lambda: fem.static(model, fem.NodalLoad(nodes[2], (1, 0, 0))),
        lambda: fem.modes(model),
        lambda: fem.transient(model, ground={"x": fem.Record(np.ones(5), 0.01)}),
        lambda: fem.reduce(model, [fem.Displacement(nodes[2], "ux")], ["x"], cutoff=100),
    )
    for analysis in analyses:
        with pytest.raises(fem.InputError, match="mechanism: ux of node"):
            analysis()


def test_a_load_or_a_response_where_no_element_acts_is_refused():
    model, _, top, _ = on_damper()
    with pytest.raises(fem.InputError, match="mechanism: rx of node 1"):
        fem.static(model, fem.NodalLoad(top, moment=(1, 0, 0)))
    solution = fem.static(model, fem.NodalLoad(top, (1, 0, 0)))
    with pytest.raises(fem.InputError, match="No element acts on rx"):
        solution[fem.Displacement(top, "rx")]
    with pytest.raises(fem.InputError, match="not in this model"):
        solution[fem.Displacement(fem.Model().node(0, 0, 0), "ux")]


def test_a_damper_is_driven_through_its_loop():
    model, foot, top, damper = on_damper(hardening=0.1)
    loop = fem.static(model, fem.Prescribed(top, "ux", 0.3), factors=[0.01, 1, 0.95, -1])
    expected = [3e3, 3e4 + 1.8e4, 2.85e4 + 0.9e6 * 0.005, -3e4 - 1.8e4]
    assert loop[fem.LinkForce(damper, "ux")] == pytest.approx(expected)
    assert loop[fem.Reaction(top, "ux")] == pytest.approx(expected)
    assert -loop.reaction(foot)[:, 0] == pytest.approx(expected)


def test_a_force_beyond_sliding_is_carried_by_the_elastomer_or_refused():
    model, _, top, _ = on_damper(hardening=0.001)
    push = fem.NodalLoad(top, (3e4, 0, 0))
    expected = (3e4 - 0.999e6 * 0.02) / 1e3
    assert fem.static(model, push).displacement(top)[0] == pytest.approx(expected)
    model, _, top, _ = on_damper()
    with pytest.raises(fem.AnalysisError, match="HystereticDamper between node 0"):
        fem.static(model, fem.NodalLoad(top, (3e4, 0, 0)))


@pytest.mark.parametrize(("first", "second"), [(1e3, 1e6), (1e6, 1e3), (0, 1e9), (1e6, 0)])
def test_a_bilinear_spring_beside_a_linear_one(first, second):
    model, (node,) = line(1)
    model.add(fem.Spring(node, stiffness=1e4, direction="ux"))
    settings = {"stiffness": first, "stiffness_beyond": second, "kink_at": 0.01}
    model.add(fem.BilinearSpring(node, direction="ux", **settings))
    expected = 0.01 + (5e4 - 0.01 * (first + 1e4)) / (second + 1e4)
    found = fem.static(model, fem.NodalLoad(node, (5e4, 0, 0)), factors=[1, -1, 0])
    assert found.displacement(node)[:, 0] == pytest.approx([expected, -expected, 0], abs=1e-9)


def test_a_chain_of_rigid_links_carries_a_load_with_its_lever_arm():
    model = fem.Model()
    foot, head, elbow, tip = (model.node(*p) for p in [(0, 0, 0), (0, 0, 3), (1, 0, 3), (1, 2, 3)])
    model.fix(foot)
    section = fem.Section(area=0.1, iy=0.002, iz=0.002, torsion=0.001)
    model.add(fem.Beam(foot, head, section, fem.Material(2e10, 0.25)))
    model.add(fem.RigidLink(elbow, tip))
    model.add(fem.RigidLink(head, elbow))
    solution = fem.static(model, fem.NodalLoad(tip, (0, 0, -1e3)))
    assert solution.reaction(foot) == pytest.approx([0, 0, 1e3, 2e3, -1e3, 0], abs=1e-6)
    drop = 1e3 * 3 * (1 / 2e9 + (1 + 4) / 4e7)
    assert solution.displacement(tip)[2] == pytest.approx(-drop)
    model.add(fem.RigidLink(tip, head))
    with pytest.raises(fem.InputError, match="ring"):
        fem.static(model, fem.NodalLoad(tip, (0, 0, -1e3)))


def test_participating_masses_of_two_storeys():
    model, nodes = line(3)
    model.fix(nodes[0])
    for a, b in itertools.pairwise(nodes):
        model.add(fem.Spring(a, b, stiffness=4.0))
        model.add(fem.Mass(b, 1.0))
    modes = fem.modes(model)
    assert modes.omega == pytest.approx([5**0.5 - 1, 5**0.5 + 1])
    assert modes.participating_mass[:, 0] == pytest.approx([1 + 2 / 5**0.5, 1 - 2 / 5**0.5])
