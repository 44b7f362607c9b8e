"""What an estimator is, what it hands back, and the final stage that all of them share."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any, ClassVar, Protocol

import numpy as np

from fem.errors import AnalysisError, InputError
from stochastic.estimators.diagnostics import ENOUGH, effective_number, standard_error
from stochastic.estimators.samples import Histories, Sample
from stochastic.execution import Run, Task
from stochastic.problem import SpectralProblem

LANES = 64
"""The integrator works on this many histories at a time."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """An estimator's final sample, and what it has to say about it."""

    samples: list[Sample]
    advice: str
    """What to try if the sample turns out too thin: a sentence."""
    thinning: float = 1.0
    """How many times more rarely than plain sampling it draws what it was not tuned to."""
    heaviest: float = 1.0
    """The greatest weight that a unit can have."""
    followers: tuple[int, ...] = ()
    """The responses that it was tuned to, or that rise and fall with those."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    """Doubts about every probability of the run."""
    diagnostics: dict[str, Any] = field(default_factory=dict)


class Estimator(Protocol):
    """A frozen dataclass of options that draws a sample, tuned to the lead response."""

    name: ClassVar[str]
    budget: ClassVar[int]
    """The histories it takes unless told otherwise."""

    def sample(self, run: Run, lead: int) -> Outcome: ...


def chunk_size(run: Run) -> int:
    """Histories in a chunk: enough to hide its overhead, with at most 4 MB of normals."""
    return LANES * int(np.clip(2**19 // (LANES * run.problem.dimension), 1, 32))


def require_budget(run: Run, method: str, least: int) -> None:
    if run.remaining < least:
        raise InputError(
            f"The method {method} needs at least {run.histories + least:,} samples here, not "
            f"{run.budget:,}. Allow more, or use the method mc."
        )


def require_spectral(run: Run, method: str) -> SpectralProblem:
    if not isinstance(run.problem, SpectralProblem):
        raise InputError(
            f"The method {method} needs a ground motion made of frequency bands. "
            "Use mc, subset or directional."
        )
    return run.problem


def final_sample(
    run: Run, lead: int, task: Task, size: int, kind: Callable[..., Sample] = Histories
) -> list[Sample]:
    """Spend the rest of the budget, or stop once the lead's error is as small as was asked."""
    samples: list[Sample] = []
    units, total, squares = 0, 0.0, 0.0
    with closing(run.stage("sampling", task, run.remaining, size)) as chunks:
        for chunk in chunks:
            sample = kind(**chunk)
            if sample.units:
                samples.append(sample)
            if run.cov is None or not sample.units:
                continue
            shares = sample.shares(lead, run.problem.limits[lead])
            units, total = units + sample.units, total + shares.sum()
            squares += (shares**2).sum()
            # An error taken from a handful of failures is too often small by luck.
            settled = effective_number(total, squares) >= ENOUGH
            if settled and standard_error(total, squares, units) <= run.cov * total / units:
                break
    if not samples:
        raise AnalysisError("Interrupted before there was an estimate.")
    return samples
