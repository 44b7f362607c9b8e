"""Guided subset simulation, and what the estimators do about magnitudes and collapses."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr

from stochastic import first_passage
from stochastic.estimators import as_estimator, summarise
from stochastic.estimators.guided.estimator import sample_guided
from stochastic.estimators.guided.fit import fit_guide
from stochastic.estimators.shift.estimator import burst_learner
from stochastic.estimators.subset.chains import GUIDED
from stochastic.estimators.subset.levels import Levels, find_levels
from stochastic.sampling.cross_entropy import Elite
from stochastic.sampling.execution import Run
from stochastic.sampling.mixture import Mixture
from stochastic.sampling.problem import Responses, band_pairs
from stochastic.sampling.summary import estimate_of
from validation import hard_structures


def learned(problem, seed, budget):
    learner = burst_learner(Run(problem, seed, budget), 0)
    learner.first_round()
    learner.raise_levels()
    return learner


def test_the_reported_error_is_the_scatter(harmonic):
    problem, exact, seeds = harmonic(4.0, two_sided=True), np.exp(-8), 20
    outcomes = [sample_guided(learned(problem, seed, 10_000)) for seed in range(seeds)]
    runs = [estimate_of(problem, outcome, 0, 0) for outcome in outcomes]
    found = np.array([run.probability for run in runs])
    reported = np.sqrt(np.mean([(run.cov * run.probability) ** 2 for run in runs]))
    assert reported < 0.1 * exact
    assert found.mean() == pytest.approx(exact, abs=4 * reported / np.sqrt(seeds))
    assert found.std(ddof=1) / reported == pytest.approx(1, abs=4 / np.sqrt(2 * seeds))


def test_chains_find_failures_that_the_first_bursts_were_not_fitted_to(harmonic, agrees):
    class TwoWays(harmonic):
        """The extra variable fails by itself."""

        def __call__(self, normals):
            found = super().__call__(np.column_stack([normals[:, :-1], np.zeros(len(normals))]))
            return replace(found, values=np.maximum(found.values, normals[:, -1:] + self.lift))

    problem = TwoWays(4.0, extra=1)
    problem.lift = -np.inf
    learner = learned(problem, 1, 150_000)
    problem.lift = 1.3
    found = estimate_of(problem, sample_guided(learner), 0, 0)
    agrees(found, np.exp(-8) + ndtr(-2.7), 0.12)
    assert found.probability_at(2.0).value == pytest.approx(
        1 - ndtr(0.7) * (1 - np.exp(-2)), rel=0.1
    )


def pulses(problem, rng, count, times, sides):
    """Plain normals with a pulse in all bands, whose length is four."""
    normals = rng.standard_normal((count, problem.dimension))
    pulse = 4 / np.sqrt(len(problem.omega)) * np.exp(1j * np.outer(times, problem.omega))
    band_pairs(problem, normals)[:, 0] += sides[:, None] * pulse
    return normals


@pytest.mark.parametrize("hidden", ["sides", "times"])
def test_a_guide_finds_a_pulse_that_the_peaks_do_not_show(harmonic, hidden):
    problem, rng, count = harmonic(4.0, two_sided=True), np.random.default_rng(1), 1000
    times, sides = rng.uniform(1, 4, count), rng.choice([-1.0, 1.0], count)
    normals = pulses(problem, rng, count, times, sides)
    told = Elite(normals, np.ones(count), times, sides)
    if hidden == "sides":
        untold = replace(told, signs=np.ones(count))
    else:
        untold = replace(told, times=times + rng.uniform(0, 1.5, count))
    fresh = pulses(problem, rng, count, times, sides)
    best, found = (fit_guide(problem, elite, 0, 1.0) for elite in (told, untold))
    assert found.log_ratio(problem, fresh).mean() > 0.8 * best.log_ratio(problem, fresh).mean() > 3

    # Its weights must undo it.
    guide = Mixture.by_probability([found], [1.0], 0.3)
    _, weights = guide.draw(problem, rng, 20_000)
    assert weights.mean() == pytest.approx(1, abs=4 * weights.std() / np.sqrt(len(weights)))


@pytest.mark.parametrize("method", ["subset", "shift", "auto"])
def test_a_limit_that_only_a_collapse_passes(harmonic, agrees, method):
    class Falls(harmonic):
        """The first response is capped, and tells nothing of the second."""

        names = ("force", "collapse")
        limits = (2.0, 100.0)
        absolute = (False, False)
        collapse = 1

        def __call__(self, normals):
            tilt = super().__call__(normals)
            values = np.column_stack([np.tanh(normals[:, 0]), tilt.values])
            values[values[:, 1] > self.limit] = 1e4
            return Responses(values, np.tile(tilt.times, 2), np.tile(tilt.signs, 2))

    found = summarise(Run(Falls(5.0), 1, 200_000), as_estimator(method)).estimates["force"]
    agrees(found, np.exp(-(5.0**2) / 2), 0.12)


@pytest.mark.slow
def test_a_ratchet_agrees_with_counting():
    found = first_passage(hard_structures.ratchet(), "auto", samples=20_000, seed=1, check=False)
    assert found.diagnostics["chosen"] == "guided subset"
    counted, error = hard_structures.COUNTED["ratchet"], hard_structures.COUNTED_COV
    assert found["x"].cov < 0.2
    assert found["x"].probability == pytest.approx(counted, rel=4 * np.hypot(found["x"].cov, error))


def test_a_threshold_that_most_histories_pass_is_raised_towards_the_limit():
    levels = Levels(np.array([[1.0]]), np.array([0.5]), (0,), True, (0,), GUIDED)
    passed, accepted = np.exp([-1.0, -3.0]), np.array([GUIDED.acceptance])
    # The level and the limit should each take half of the way.
    assert levels.adjusted(passed, accepted, {0: 4.0}).thresholds == pytest.approx(2.0)


def test_a_guide_that_arrives_at_once_leaves_the_chains_room_below_the_limit(harmonic):
    problem = harmonic(4.0, two_sided=True)
    learner = learned(problem, 1, 20_000)
    guide = learner.mixture([0], 0.1)
    (threshold,) = find_levels(learner.run, 0, guide).thresholds[:, 0]
    peaks = problem(guide.draw(problem, np.random.default_rng(1), 10_000)[0]).values[:, 0]
    failing, passing = np.mean(peaks >= 4.0), np.mean(peaks > threshold)
    # The pilot's 320 histories place it to about 0.035.
    assert failing > 0.1 and passing == pytest.approx(np.sqrt(failing), abs=4 * 0.035)
