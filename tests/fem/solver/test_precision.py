"""The damper's law in single precision, against the same integrator in double precision."""

import numpy as np
import pytest

import fem
from fem.ensemble import workspace


def sliding_mass(slide_at, yield_share):
    model = fem.Model()
    node = model.node(0, 0, 0)
    model.fix(node, "uz")
    model.add(fem.Mass(node, 1e3))
    limits = {"yield_at": yield_share * slide_at, "slide_at": slide_at}
    model.add(fem.HystereticDamper(node, stiffness=1e5, hardening=0.02, **limits))
    responses = [fem.Displacement(node, "ux"), fem.Residual(fem.Displacement(node, "uy"))]
    return fem.reduce(model, responses, ["x", "y"], cutoff=100.0)


@pytest.mark.parametrize("yield_share", [1.0, 0.5])
@pytest.mark.parametrize("slide_at", [1e-9, 0.01, 1e4])
def test_rounding_does_not_build_up_over_a_long_history(monkeypatch, slide_at, yield_share):
    reduced = sliding_mass(slide_at, yield_share)
    # From histories that stay elastic to those that slide far, side by side.
    strengths = slide_at * np.geomspace(1, 3000, 16)[:, None, None]
    ground = strengths * np.random.default_rng(1).normal(size=(16, 2, 50_000))
    quick = fem.Ensemble(reduced, 0.01)(ground).values

    compiled_laws = workspace.compiled_laws
    monkeypatch.setattr(workspace, "compiled_laws", lambda *given: compiled_laws(*given[:2]))
    exact = fem.Ensemble(reduced, 0.01)(ground).values
    assert exact[0, 0] < yield_share * slide_at and exact[-1, 0] > 30 * slide_at
    assert 0 < (abs(quick - exact) / exact[:, :1]).max() < 1e-4
