"""The estimators' test problems, and runs of them over many seeds."""

import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from threadpoolctl import threadpool_limits

from fem.geometry import Array
from models import (
    oscillator_hardening,
    oscillator_hysteretic,
    oscillator_plateau,
    railway_bridge,
    yielding_viaduct,
)
from stochastic import Estimate, Study
from stochastic.estimators import as_estimator, summarise
from stochastic.sampling.execution import Run
from stochastic.study.dynamics import Dynamics
from stochastic.study.pilot import discretise
from validation import hard_structures

SAMPLES = 20_000
FIRST_SEED = 90_001
"""No rule of an estimator was chosen on the seeds from here on."""
LATER_SEEDS = {"two-way pier": 95_001, "head 5 mm": 95_001}
"""Their guides can reach the limit at once, and the rule for that case has seen the first seeds."""
PROBLEMS = {
    "slip 0.2 m": (railway_bridge.study, "inner_slip", 0.2),
    "slip 0.3 m": (railway_bridge.study, "inner_slip", 0.3),
    "slip 0.4 m": (railway_bridge.study, "inner_slip", 0.4),
    "enveloped slip 0.3 m": (lambda: railway_bridge.study(motion="enveloped"), "inner_slip", 0.3),
    "head 5 mm": (railway_bridge.study, "inner_head", 0.005),
    "hardening 0.045 m": (oscillator_hardening.study, "x", 0.045),
    "plateau 0.07 m": (oscillator_plateau.study, "x", 0.07),
    "hysteretic 0.05 m": (oscillator_hysteretic.study, "x", 0.05),
    "ratchet": (hard_structures.ratchet, "x", 0.207),
    "capped floor": (hard_structures.capped_floor, "x", 2.34),
    "two-way pier": (hard_structures.two_way_pier, "x", 0.0209),
    "viaduct": (yielding_viaduct.study, "drift", 0.035),
}
OSCILLATORS = ["hardening 0.045 m", "plateau 0.07 m", "hysteretic 0.05 m"]
REFERENCE_RUNS = {
    "ratchet": ("mc", 16_000_000),
    "capped floor": ("mc", 16_000_000),
    "two-way pier": ("mc", 16_000_000),
    "viaduct": ("subset", 2_000_000),
    "head 5 mm": ("subset", 8_000_000),
}
"""Where no single burst explains the failures, the reference takes nothing from bursts."""


def with_limit(study: Study, name: str, level: float) -> Study:
    """The study with another limit on a response, and tuned to that."""
    limits = {**study.limits, name: replace(study.limits[name], level=level)}
    return replace(study, limits=limits, response=name)


@cache
def prepared(problem: str) -> tuple[Dynamics, int]:
    """The reduced study, and the place of the response that counts."""
    make, name, level = PROBLEMS[problem]
    study = with_limit(make(), name, level)
    return discretise(study).dynamics, study.column(name)


@cache
def reference(problem: str) -> tuple[float, float]:
    """The probability in this very discretisation and its standard error, from a long run."""
    method, samples = REFERENCE_RUNS.get(problem, ("shift", 1_500_000))
    with threadpool_limits(1), ThreadPoolExecutor(os.cpu_count()) as pool:
        found = _estimate(problem, method, Run(prepared(problem)[0], 0, samples, None, pool))
    assert found.probability is not None and found.cov is not None
    return found.probability, found.probability * found.cov


@dataclass(frozen=True)
class Trials:
    """For each seed: the estimate, whether its interval holds the reference, whether it warns."""

    probabilities: Array
    held: Array
    warned: Array
    unit_cov: float


@cache
def trials(problem: str, method: str, seeds: int, samples: int = SAMPLES) -> Trials:
    truth = reference(problem)[0]
    first = LATER_SEEDS.get(problem, FIRST_SEED)
    runs = [Run(prepared(problem)[0], first + number, samples) for number in range(seeds)]
    with threadpool_limits(1), ThreadPoolExecutor(os.cpu_count()) as pool:
        found = list(pool.map(lambda run: _estimate(problem, method, run), runs))
    probabilities = np.array([estimate.probability or 0.0 for estimate in found])
    return Trials(
        probabilities,
        np.array([estimate.interval[0] <= truth <= estimate.interval[1] for estimate in found]),
        np.array([bool(estimate.warnings) for estimate in found]),
        unit_cov(problem, probabilities, [run.histories for run in runs]),
    )


def unit_cov(problem: str, probabilities: Array, histories: list[int]) -> float:
    """The root mean square of the relative error, times the root of all histories of a run."""
    errors = probabilities / reference(problem)[0] - 1
    return float(np.sqrt(np.mean(errors**2) * np.mean(histories)))


def _estimate(problem: str, method: str, run: Run) -> Estimate:
    dynamics, lead = prepared(problem)
    return summarise(run, as_estimator(method), lead).estimates[dynamics.names[lead]]
