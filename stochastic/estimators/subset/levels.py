"""The pilot that fixes the thresholds and the moves of subset simulation.

The sample that counts is drawn after them, so its estimate has no bias.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fem.geometry import Array
from stochastic.estimators.subset.chains import (
    FIRST_LEANING,
    LAST_LEANING,
    NO_GUIDE,
    PLAIN,
    Level,
    Population,
    Tuning,
    draw_families,
    tuning_for,
)
from stochastic.sampling.cross_entropy import RAREST, level_with
from stochastic.sampling.execution import BATCH_MULTIPLE, Chunk, Run, Task
from stochastic.sampling.mixture import Mixture
from stochastic.sampling.problem import SamplingProblem, causes, correlated_with

POPULATION = 5 * BATCH_MULTIPLE
"""Of a pilot. It places each threshold to about a fifth of its probability."""
NEGLIGIBLE = 600
"""A system's member that is so many times rarer than another adds too little to be followed."""
FIRST_SPREAD, LEAST_SPREAD = 0.5, 1e-3
"""The standard deviation of a move in each normal: on the first level, and at the least."""
ADAPTATION = 2
"""How fast the spread's logarithm follows the share of accepted moves."""


@dataclass(frozen=True, eq=False)
class Levels:
    thresholds: Array
    """[levels, responses]; infinite for the responses that the chains do not follow."""
    spreads: Array
    """[levels]"""
    followed: tuple[int, ...]
    """The responses that reached their limits in the pilot; or all, if none did."""
    arrived: bool
    """Whether the pilot reached a limit."""
    correlated: tuple[int, ...]
    """The lead, and the responses that rose and fell with it in the pilot's first population."""
    tuning: Tuning

    def cost(self, chains: int) -> int:
        """The most histories that so many chains take."""
        return self.tuning.cost(chains, len(self.spreads))

    def task(self, guide: Mixture = NO_GUIDE) -> Task:
        """Draws the arrays of `Families`."""
        return partial(draw_families, thresholds=self.thresholds, spreads=self.spreads, guide=guide)

    def adjusted(self, passed: Array, accepted: Array, goals: dict[int, float]) -> "Levels":
        """With thresholds that are passed equally often, and better spreads, after some ascents.

        passed: the share that passed each threshold, and after them the limit.
        accepted: the share of the moves that was accepted on each level.
        goals: the limits of the responses that are followed.
        """
        if not len(self.spreads) or not passed.all():
            return self
        rarity = -np.cumsum(np.log(passed))
        steps = round(rarity[-1] / np.log(self.tuning.length))
        count = int(np.clip(steps - 1, 1, len(self.spreads)))
        marks = rarity[-1] * np.arange(1, count + 1) / (count + 1)
        thresholds = np.full((count, self.thresholds.shape[1]), np.inf)
        for i in self.followed:
            thresholds[:, i] = np.interp(marks, rarity, [*self.thresholds[:, i], goals[i]])
        spreads = np.interp(marks, rarity[:-1], _adapted(self.spreads, accepted, self.tuning))
        return replace(self, thresholds=thresholds, spreads=spreads)

    def diagnostics(self, problem: SamplingProblem) -> dict[str, object]:
        columns = zip(problem.names, self.thresholds.T, strict=True)
        followed = {name: column.tolist() for name, column in columns if np.isfinite(column).all()}
        return {"thresholds": followed, "spreads": self.spreads.tolist()}


def least_budget(run: Run, lead: int) -> int:
    """Enough for a pilot of two levels on each response to follow, and as much again."""
    return 2 * len(causes(run.problem, lead)) * PLAIN.cost(POPULATION // PLAIN.length, 2)


def find_levels(
    run: Run, lead: int, guide: Mixture = NO_GUIDE, responses: Sequence[int] = ()
) -> Levels:
    """From a pilot for each of some responses, on at most half of the remaining budget.

    They are by default all that can make the lead fail. They rise side by side and reach their
    limits on the same level. Thresholds on their greatest ratio would follow the one that leads at
    first. If the run's current part has no level yet, the lead's pilot sets it.
    """
    responses = responses or causes(run.problem, lead)
    allowance = run.remaining // (2 * len(responses))
    tuning = tuning_for(guide)
    most_levels = math.ceil(-math.log(RAREST, tuning.length))
    spare_levels = math.ceil(math.log(NEGLIGIBLE, tuning.length))
    pilots = {}
    for response in responses:
        size = min(allowance, tuning.cost(POPULATION // tuning.length, most_levels))
        part = run.open_part if response == lead else None
        probability = None if part is None else part.probability
        goal = run.goal(response)
        task = partial(_pilot, response=response, goal=goal, probability=probability, guide=guide)
        pilot = pilots[response] = run.collect("pilot", task, size, size)
        if part is not None:
            part.level = float(pilot["goal"][0])
        if pilot["arrived"].all():
            most_levels = min(most_levels, len(pilot["spreads"]) + spare_levels)

    arrived = {i: pilot for i, pilot in pilots.items() if pilot["arrived"].all()}
    followed = arrived or pilots
    # If none arrived, the pilot that came farthest gives the best bound.
    choose = min if arrived else max
    spreads = choose((pilot["spreads"] for pilot in followed.values()), key=len)
    thresholds = np.full((len(spreads), len(run.problem.names)), np.inf)
    for response, pilot in followed.items():
        own = pilot["thresholds"]
        own = own[max(len(own) - len(spreads), 0) :]
        thresholds[: len(own), response] = own
    correlated = correlated_with(lead, pilots[responses[0]]["first_values"])
    return Levels(thresholds, spreads, tuple(followed), bool(arrived), correlated, tuning)


def _pilot(
    problem: SamplingProblem,
    rng: np.random.Generator,
    size: int,
    response: int,
    goal: float,
    probability: float | None,
    guide: Mixture,
) -> Chunk:
    """Find each level's threshold, and the spread of the moves there.

    If a `probability` is given, the goal is the level that has it.
    """
    tuning = tuning_for(guide)
    chains = POPULATION // tuning.length
    population = Population.first(problem, rng, POPULATION, guide)
    first_values = population.values
    thresholds: list[float] = []
    spreads: list[float] = []
    spread = FIRST_SPREAD
    while True:
        peaks = np.sort(population.values[:, response])
        if probability:
            goal, _ = level_with(probability, population.values[:, response], population.weights)
        failures = int((peaks >= goal).sum())
        arrived = failures >= chains // 2
        # A guide may arrive at once. Its one threshold then lies halfway, which leaves the chains
        # room to move away from a failure with a huge weight.
        survivors = max(chains, math.isqrt(failures * POPULATION)) if arrived else chains
        candidates = peaks[:-survivors]
        candidates = candidates[candidates < peaks[-1:]]  # Even with ties, some must pass.
        # A guide alone would be plain importance sampling, with its few huge weights.
        is_done = arrived and (len(thresholds) or not guide.densities)
        candidates = candidates[candidates < goal]
        if is_done or not len(candidates) or tuning.cost(chains, len(thresholds) + 1) > size:
            return {
                "thresholds": np.array(thresholds),
                "spreads": np.array(spreads),
                "arrived": np.array([arrived]),
                "goal": np.array([goal]),
                "first_values": first_values,
            }
        row = np.full(len(problem.names), np.inf)
        row[response] = candidates[-1]
        level = Level(row, guide, (FIRST_LEANING + LAST_LEANING) / 2)
        states = [level.first_states(rng, population[population.above(row)], chains)]
        tried = []
        while len(states) < tuning.length:
            state, accepted = level.move(problem, rng, states[-1], spread)
            spread = float(_adapted(spread, accepted, tuning))
            states.append(state)
            tried.append(spread)
        population = level.population(states)
        thresholds.append(candidates[-1])
        spreads.append(float(np.mean(tried[-2:])))  # The first ones are still on their way.


def _adapted(spread: Array | float, accepted: Array | float, tuning: Tuning) -> Array:
    """A larger spread if too many moves were accepted, and a smaller one if too few."""
    factor = np.exp(ADAPTATION * (accepted - tuning.acceptance))
    return np.clip(spread * factor, LEAST_SPREAD, 1)
