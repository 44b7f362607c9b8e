import numpy as np
import pytest
from scipy import stats

from fem import InputError
from stochastic import gumbel, lognormal, normal, uniform
from stochastic.reliability import Problem, form, propagate, simulate

ABC = dict.fromkeys("abc", normal(0, 1))


def test_correlated_lognormals_have_their_closed_form():
    variables = {"r": lognormal(10, 3), "s": lognormal(3, 1.5)}
    r, s, shared = np.log1p([0.3**2, 0.5**2, 0.6 * 0.3 * 0.5])
    beta = (np.log(10 / 3) - r / 2 + s / 2) / np.sqrt(r + s - 2 * shared)
    pairs = form(Problem(lambda r, s: r - s, variables, correlation={("s", "r"): 0.6}))
    turned = dict(reversed(variables.items()))
    matrix = form(Problem(lambda r, s: r - s, turned, correlation=[[1, 0.6], [0.6, 1]]))
    assert (pairs.beta, matrix.beta) == pytest.approx((beta, beta), abs=1e-6)
    assert pairs.alpha == pytest.approx(matrix.alpha, abs=1e-3)


def test_samples_have_the_correlation_asked_for():
    variables = {"a": gumbel(5, 2), "b": uniform(0, 1)}
    problem = Problem(lambda a: a, variables, correlation={("a", "b"): -0.7})
    drawn = problem._space.values(np.random.default_rng(1).standard_normal((100_000, 2)))
    assert np.corrcoef(drawn["a"], drawn["b"])[0, 1] == pytest.approx(-0.7, abs=4 * 0.51 / 316)


@pytest.mark.parametrize(
    "given",
    [
        lambda a: normal(0.6 * a, 0.8),
        lambda a: stats.norm(loc=0.6 * a, scale=0.8),
        lambda a: normal(0.6 * max(a, -50), 0.8),
    ],
)
def test_a_chain_of_conditionals_equals_its_correlation(given):
    chain = Problem(lambda a, b: 5 - a - b, {"a": normal(0, 1), "b": given})
    assert form(chain).beta == pytest.approx(5 / np.sqrt(3.2))
    u = np.random.default_rng(1).standard_normal((130, 2))
    assert chain._space.values(u)["b"] == pytest.approx(u @ [0.6, 0.8])


def test_a_conditional_without_a_distribution_shows_the_point():
    problem = Problem(lambda b: 9 - b, {"a": normal(2, 1), "b": lambda a: lognormal(a, 1)})
    with pytest.raises(InputError, match=r"at a = -.*mean must be positive"):
        simulate(problem, seed=0)


def test_a_chain_must_be_in_order():
    with pytest.raises(InputError, match="before it"):
        Problem(lambda b: b, {"b": lambda a: normal(a, 1), "a": normal(0, 1)})


@pytest.mark.parametrize(
    "correlation, message",
    [
        ([[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]], "not positive definite"),
        ([[1, 0.5, 0], [0.4, 1, 0], [0, 0, 1]], "symmetric.*a and b"),
        (2 * np.eye(3), "ones on its diagonal"),
        (np.eye(2), "a row and a column for each of a, b, c"),
        ([[1, 0], [0]], "a row and a column"),
        ({("a", "b"): 1.2}, "below 1"),
        ({("a", "b"): np.nan}, "finite"),
        ({("a", "d"): 0.2}, "name two"),
        ({("a", "b"): 0.2, ("b", "a"): 0.3}, "twice"),
    ],
)
def test_an_invalid_correlation_is_refused(correlation, message):
    with pytest.raises(InputError, match=message):
        Problem(lambda a: a, ABC, correlation=correlation)


def test_a_correlation_beyond_the_marginals_reach_names_the_range():
    with pytest.raises(InputError, match=r"between -0\.500 and 1\.000"):
        Problem(lambda a: a, dict.fromkeys("ab", lognormal(1, 1)), correlation={("a", "b"): -0.6})


def test_error_propagation_counts_covariance():
    variables = {"a": gumbel(5, 2), "b": lognormal(1, 0.5), "k": 3}
    found = propagate(Problem(lambda a, b, k: a - k * b, variables, correlation={("a", "b"): 0.5}))
    assert (found.mean, found.variance) == pytest.approx((2, 4 + 2.25 - 3))
    assert found.gradient == pytest.approx({"a": 1, "b": -3})
