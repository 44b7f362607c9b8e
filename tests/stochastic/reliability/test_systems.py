import numpy as np
import pytest
from scipy.special import ndtr

from fem import AnalysisError, InputError
from stochastic import normal, uniform
from stochastic.reliability import Problem, form, outcrossing, parallel, series, sorm

XYZ = dict.fromkeys("xyz", normal(0, 1))


def beyond(name, level):
    return lambda **values: level - values[name]


def probability(system):
    return form(Problem(system, XYZ)).probability


@pytest.mark.parametrize("levels", [(4, 4, 1), (6, -1, 0.5), (-1, -0.5, -2), (6, 0, -50)])
def test_independent_members(levels):
    members, each = list(map(beyond, "xyz", levels)), ndtr(-np.array(levels))
    assert probability(parallel(*members)) == pytest.approx(each.prod(), rel=2e-3, abs=0)
    if min(levels) > -50:
        assert probability(series(*members)) == pytest.approx(1 - (1 - each).prod(), rel=2e-3)


def test_more_members_than_variables():
    band = parallel(beyond("x", 6), beyond("x", 5), lambda x: x - 6.1, beyond("x", 6))
    assert probability(band) == pytest.approx(ndtr(-6) - ndtr(-6.1), rel=2e-3, abs=0)
    twice = series(beyond("x", 6), beyond("x", 6), beyond("x", 6.1))
    assert probability(twice) == pytest.approx(ndtr(-6), rel=2e-3, abs=0)


def test_two_out_of_three():
    a, b, c = (beyond(name, 4) for name in "xyz")
    p = ndtr(-4)
    for system in (
        series(parallel(a, b), parallel(b, c), parallel(a, c)),
        parallel(series(a, b), series(b, c), series(a, c)),
    ):
        assert probability(system) == pytest.approx(3 * p**2 - 2 * p**3, rel=2e-3, abs=0)


def test_ditlevsens_bounds_for_independent_members():
    found, p = form(Problem(series(*(beyond(name, 1) for name in "xyz")), XYZ)), ndtr(-1)
    assert found.bounds == pytest.approx((3 * p - 3 * p**2, 3 * p - 2 * p**2), rel=2e-3)


def test_the_hyperplane_has_the_derivatives_of_beta_and_nests():
    inner = form(Problem(parallel(beyond("x", 3), beyond("y", 1)), XYZ))
    pulls = np.exp(-np.array([4.5, 0.5])) / ndtr([-3, -1])
    alpha = [*pulls / np.linalg.norm(pulls), 0]
    assert list(inner.alpha.values()) == pytest.approx(alpha, abs=2e-3)
    nested = probability(parallel(inner.hyperplane, beyond("z", 2)))
    assert nested == pytest.approx(ndtr([-3, -1, -2]).prod(), rel=5e-3)
    with pytest.raises(InputError, match="same random variables"):
        Problem(series(inner.hyperplane), {**XYZ, "x": normal(1, 1)})


def test_opposite_failures_have_no_hyperplane():
    with pytest.raises(AnalysisError, match="opposite sides"):
        _ = form(Problem(lambda x: 3 - abs(x), XYZ)).hyperplane


def test_a_member_that_cannot_fail_is_named():
    def stop(w):
        return 5 - w

    found = form(Problem(series(beyond("x", 3), stop), {**XYZ, "w": uniform(0, 1)}))
    assert found.beta == pytest.approx(3)
    assert "No failure of stop" in found.warnings[0]


def test_a_member_whose_search_stalls_is_not_left_out():
    with pytest.raises(AnalysisError, match="parallel"):
        probability(series(beyond("z", 6), lambda x, y: max(x**2 - 8 * y + 16, y + 32 - 16 * x)))


def test_members_that_exclude_each_other_give_no_bare_zero():
    with pytest.raises(AnalysisError, match="exclude each other"):
        probability(parallel(beyond("x", 3), lambda x: x + 3))


def test_one_active_member_gives_breitungs_formula():
    system = parallel(lambda x, y: 3 - x + 0.1 * y**2, beyond("z", -7))
    assert sorm(Problem(system, XYZ)).breitung == pytest.approx(ndtr(-3) / 1.6**0.5, rel=1e-3)


def test_too_many_cut_sets_are_refused_at_once():
    system = parallel(*(series(*(beyond(name, 3) for name in "xyz")) for _ in range(30)))
    with pytest.raises(InputError, match="limit is 500"):
        probability(system)


def test_one_jumping_load_crosses_at_its_closed_form():
    found = outcrossing(Problem(beyond("x", 3), XYZ), rates={"x": 2, "y": 100}, duration=10)
    assert found.rate == pytest.approx(2 * ndtr(3) * ndtr(-3), rel=1e-6)
    assert found.asymptotic_rate == pytest.approx(2 * ndtr(-3))
    assert found.probability == pytest.approx(1 - ndtr(3) * np.exp(-20 * ndtr(-3)), rel=3e-3)
    assert found.upper_bound > found.probability
    assert "y does not matter" in str(found)


def test_each_member_of_a_series_counts_its_own_loads():
    problem = Problem(series(beyond("x", 4), beyond("y", 5)), XYZ)
    found = outcrossing(problem, rates={"x": 1, "y": 100}, duration=1)
    assert found.rate == pytest.approx(ndtr(-4) + 100 * ndtr(-5), rel=1e-3)


@pytest.mark.parametrize(
    "rates, message",
    [({}, "by name"), ({"w": 1}, "by name"), ({"z": 0}, "positive"), ({"x": 1}, "correlated")],
)
def test_rates_are_checked(rates, message):
    problem = Problem(beyond("x", 3), XYZ, correlation={("x", "y"): 0.5})
    with pytest.raises(InputError, match=message):
        outcrossing(problem, rates=rates, duration=1)
