"""The first-passage run: reduce, sample, estimate, check."""

import os
import secrets
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from numbers import Integral

import numpy as np
from threadpoolctl import threadpool_limits

from fem.errors import InputError
from stochastic.checks import check
from stochastic.dynamics import prepare
from stochastic.estimators import Estimator, as_estimator, summarise
from stochastic.execution import Run
from stochastic.problem import SYSTEM
from stochastic.result import Result
from stochastic.study import Study

MAX_JOBS = 1024
MAX_SAMPLES = 200_000_000


def first_passage(
    study: Study,
    method: str | Estimator = "sis",
    *,
    samples: int | None = None,
    cov: float | None = None,
    seed: int | None = None,
    response: str | None = None,
    jobs: int | None = None,
    progress: Callable[[str, int, int], None] | None = None,
) -> Result:
    """The probability that each of a study's limits is passed during one earthquake.

    method: a name, or an estimator with options.
    samples: the budget of histories, all stages included. Each method has its default, and ten
        times that if `cov` is given.
    cov: stop once the coefficient of variation of `response` is this small.
    seed: by default a fresh one, which the result holds.
    response: the name that the sampling is tuned to, in place of the study's choice.
    jobs: threads; by default one for each core. They do not change the numbers.
    progress: called with the stage's name, the histories so far and the budget.
    """
    estimator = as_estimator(method)
    jobs = _cores() if jobs is None else jobs
    if not isinstance(jobs, Integral) or not 1 <= jobs <= MAX_JOBS:
        raise InputError(f"jobs must be a whole number from 1 to {MAX_JOBS}, not {jobs!r}.")
    if samples is None:
        samples = estimator.budget * (1 if cov is None else 10)
    elif isinstance(samples, Integral) and samples > MAX_SAMPLES:
        raise InputError(f"A run takes {MAX_SAMPLES:,} samples at most. Try the method auto.")
    seed = secrets.randbelow(10**9) if seed is None else seed

    # The threads are ours, and the reduction's last digits must not depend on their number.
    with threadpool_limits(1), ThreadPoolExecutor(jobs) as pool:
        dynamics = prepare(study)
        lead = study.column(response)
        run = Run(dynamics, seed, samples, cov, pool, progress, look_ahead=2 * jobs)
        if progress is not None:
            progress("compiling", 0, samples)
        dynamics(np.zeros((1, dynamics.dimension)))
        started = time.perf_counter()
        summary = summarise(run, estimator, lead, study.target)
        seconds = time.perf_counter() - started
        checks, warnings = None, ["The reduction and the time step were not checked."]
        if run.specimens is not None and not run.interrupted:
            if progress is not None:
                progress("checking", run.histories, run.histories)
            checks, warnings = check(study, dynamics, run.specimens, lead)

    return Result(
        method=estimator.name,
        seed=int(seed),
        histories=run.histories,
        seconds=seconds,
        response=study.names[lead],
        target=study.target,
        responses={name: summary.estimates[name] for name in study.limits},
        system=summary.estimates.get(SYSTEM),
        units={name: limit.response.unit for name, limit in study.limits.items()},
        absolute={name: bool(limit.absolute) for name, limit in study.limits.items()},
        checks=checks,
        warnings=(*summary.warnings, *warnings),
        notes=summary.notes,
        diagnostics=summary.diagnostics,
    )


def _cores() -> int:
    """Those that this process may use, where the system tells."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
