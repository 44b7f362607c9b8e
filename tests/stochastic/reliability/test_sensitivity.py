import numpy as np
import pytest
from scipy.special import ndtr, ndtri
from scipy.stats import norm

import stochastic
from fem import AnalysisError, InputError
from stochastic import lognormal, normal
from stochastic.reliability import Problem, design, form, parallel, sensitivities

MARGIN = Problem(
    lambda r, s, extra: r + extra - s, {"r": normal(350, 30), "s": normal(150, 40), "extra": 0}
)


def test_derivatives_of_a_linear_margin():
    expected = {"extra": 0.02, "r.mean": 0.02, "s.mean": -0.02, "r.std": -0.048, "s.std": -0.064}
    assert sensitivities(MARGIN).derivatives == pytest.approx(expected)


@pytest.mark.parametrize(
    "family", ["lognormal", "gumbel", "weibull", "gamma", "uniform", "exponential", "beta"]
)
def test_a_variable_keeps_its_family(family):
    def problem(mean=0.3, std=0.1):
        variables = {"r": normal(0.7, 0.1), "s": getattr(stochastic, family)(mean, std)}
        return Problem(lambda r, s: r - s, variables, correlation={("r", "s"): 0.2})

    found = sensitivities(problem()).derivatives
    for name, value in (("mean", 0.3), ("std", 0.1)):
        ahead, behind = (form(problem(**{name: value + move})).beta for move in (1e-3, -1e-3))
        assert found[f"s.{name}"] == pytest.approx((ahead - behind) / 2e-3, rel=2e-3)


def test_derivative_of_a_system():
    system = parallel(lambda x, a: a - x, lambda y: 2 - y)
    found = sensitivities(Problem(system, {"x": normal(0, 1), "y": normal(0, 1), "a": 3.0}))
    beta = -ndtri(ndtr(-3) * ndtr(-2))
    assert found.derivatives["a"] == pytest.approx(norm.pdf(3) * ndtr(-2) / norm.pdf(beta), 1e-3)


def test_the_cheapest_change():
    found = sensitivities(MARGIN, costs={"r.mean": 1, "r.std": 2})
    assert found.gains == pytest.approx({"r.mean": 0.02, "r.std": 0.024})
    assert found.cheapest == "r.std"
    assert sum(found.derivatives[n] * d for n, d in found.direction.items()) == pytest.approx(1)
    assert found.direction["r.std"] / found.direction["r.mean"] == pytest.approx(-0.6)


@pytest.mark.parametrize(
    "parameter, beta, value",
    [
        ("extra", 5, 50),
        ("extra", 4, 0),
        ("extra", -1, -250),
        ("s.mean", 3, 200),
        ("r.std", 200 / 41, 9),
    ],
)
def test_design_reaches_the_target(parameter, beta, value):
    found = design(MARGIN, parameter, beta=beta)
    assert found.value == pytest.approx(value, abs=1e-3)
    assert form(found.problem).beta == pytest.approx(beta)


@pytest.mark.parametrize("start", [1e-5, 1e-3, 0.1])
def test_design_from_a_poor_start(start):
    variables = {"r": lognormal(3e8, 3e7), "s": lognormal(3e5, 3e4), "area": start}
    found = design(Problem(lambda r, s, area: r - s / area, variables), "area", beta=4)
    assert found.value == pytest.approx(1e-3 * np.exp(4 * np.sqrt(2 * np.log(1.01))), rel=1e-5)


def test_a_target_out_of_reach():
    with pytest.raises(AnalysisError, match="The nearest was β = 5 "):
        design(MARGIN, "r.std", beta=6)


def test_an_unknown_parameter_lists_the_known():
    with pytest.raises(InputError, match=r"extra, r\.mean"):
        design(MARGIN, "r", beta=4)
