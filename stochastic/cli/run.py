"""`upcross run`."""

from dataclasses import replace
from typing import Annotated

import typer

from fem.errors import InputError
from stochastic.cli.options import Json, ModelName, Settings
from stochastic.cli.output import Output, progress_bar
from stochastic.cli.scripts import load_study, number, pairs
from stochastic.estimators import METHODS
from stochastic.passage import first_passage
from stochastic.study import Study


def run(
    model: ModelName,
    method: Annotated[str, typer.Option(metavar="|".join(METHODS), help="The estimator.")] = "sis",
    samples: Annotated[
        int | None, typer.Option(help="The budget of histories, all stages included.")
    ] = None,
    cov: Annotated[
        float | None, typer.Option(help="Stop at this coefficient of variation, such as 0.1.")
    ] = None,
    seed: Annotated[int | None, typer.Option(help="By default a fresh one, printed.")] = None,
    response: Annotated[
        str | None, typer.Option(help='The response to tune to, or "system" for any limit.')
    ] = None,
    limit: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="Change a response's limit.")
    ] = None,
    settings: Settings = None,
    jobs: Annotated[int | None, typer.Option(help="Threads; by default one for each core.")] = None,
    as_json: Json = False,
) -> Output:
    """Estimate how likely each limit is to be passed."""
    study = _with_limits(load_study(model, settings), pairs("--limit", limit))
    with progress_bar() as progress:
        result = first_passage(
            study,
            method,
            samples=samples,
            cov=cov,
            seed=seed,
            response=response,
            jobs=jobs,
            progress=progress,
        )
    data = result.to_dict() if as_json else None
    return Output(result.table(), data, tuple(result.all_warnings))


def _with_limits(study: Study, levels: dict[str, str]) -> Study:
    limits = dict(study.limits)
    for name, text in levels.items():
        if name not in limits:
            raise InputError(f"--limit: no response {name!r}. Choose from {', '.join(limits)}.")
        limits[name] = replace(limits[name], level=number("--limit", name, text))
    return replace(study, limits=limits)
