"""Stages of numbered chunks. A chunk's numbers depend on the seed and its place alone."""

from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np

from fem.errors import AnalysisError, InputError, require_positive
from fem.geometry import Array
from stochastic.problem import Problem
from stochastic.specimens import Specimens, Watched

Chunk = dict[str, Array]
Task = Callable[[Any, np.random.Generator, int], Chunk]
"""Picklable work on (problem, rng, size) that evaluates at most `size` histories."""


@dataclass(frozen=True)
class Place:
    """Where a chunk stands in its run. A larger budget changes the size of the last chunk only."""

    stage: int
    number: int
    size: int


def compute_chunk(problem: Problem, task: Task, seed: int, place: Place) -> Chunk:
    """The task's arrays, with the count of histories and the specimens among them."""
    sequence = np.random.SeedSequence(seed, spawn_key=(place.stage, place.number))
    watched = Watched(problem)
    chunk = task(watched, np.random.Generator(np.random.SFC64(sequence)), place.size)
    return {**chunk, **vars(watched.specimens), "histories": np.array(watched.histories)}


@dataclass(eq=False)
class Run:
    """One estimator's use of a problem: it hands out chunks and keeps the account of histories.

    Without an executor, chunks are computed in the calling thread. `progress` gets the stage's
    name, the histories so far and the budget. `look_ahead` chunks are under way at a time.
    """

    problem: Problem
    seed: int
    budget: int
    cov: float | None = None
    executor: Executor | None = None
    progress: Callable[[str, int, int], None] | None = None
    look_ahead: int = 8
    histories: int = field(default=0, init=False)
    stages: list[tuple[str, int]] = field(default_factory=list, init=False)
    """Each stage's name and the histories it took."""
    specimens: Specimens | None = field(default=None, init=False)
    interrupted: bool = field(default=False, init=False)

    def __post_init__(self) -> None:
        for name, value, least in (("seed", self.seed, 0), ("samples", self.budget, 1)):
            if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
                raise InputError(f"{name} must be a whole number from {least} up, not {value!r}.")
        if self.cov is not None:
            require_positive("The run", cov=self.cov)
            if self.cov >= 1:
                raise InputError(f"cov is a fraction, such as 0.1 for 10 %, not {self.cov:g}.")

    @property
    def remaining(self) -> int:
        return int(self.budget - self.histories)

    def stage(
        self, name: str, task: Task, histories: int, size: int
    ) -> Generator[Chunk, None, None]:
        """Spend up to `histories` in chunks of `size`, in order. Ends early if interrupted."""
        histories, stage, before = min(histories, self.remaining), len(self.stages), self.histories
        self.stages.append((name, 0))
        places = (
            Place(stage, number, min(size, histories - start))
            for number, start in enumerate(range(0, histories, size))
        )
        ahead = 1 if self.executor is None else self.look_ahead
        pending: deque[Future[Chunk]] = deque()
        try:
            while not self.interrupted:
                pending.extend(self._submit(task, p) for p in islice(places, ahead - len(pending)))
                if not pending:
                    return
                chunk = dict(pending.popleft().result())
                self.histories += int(chunk.pop("histories"))
                self.stages[stage] = (name, self.histories - before)
                found = Specimens(**{key: chunk.pop(key) for key in Specimens.__annotations__})
                self.specimens = found if self.specimens is None else self.specimens.merged(found)
                if self.progress is not None:
                    self.progress(name, self.histories, self.budget)
                yield chunk
        except KeyboardInterrupt:
            self.interrupted = True
        finally:
            for future in pending:
                future.cancel()

    def collect(self, name: str, task: Task, histories: int, size: int) -> Chunk:
        """A whole stage that later ones depend on, its chunks joined along the first axis."""
        chunks = list(self.stage(name, task, histories, size))
        if self.interrupted:
            raise AnalysisError(f"Interrupted in the {name} stage, before there was an estimate.")
        return {key: np.concatenate([chunk[key] for chunk in chunks]) for key in chunks[0]}

    def _submit(self, task: Task, place: Place) -> Future[Chunk]:
        if self.executor is not None:
            return self.executor.submit(compute_chunk, self.problem, task, self.seed, place)
        future: Future[Chunk] = Future()
        future.set_result(compute_chunk(self.problem, task, self.seed, place))
        return future
