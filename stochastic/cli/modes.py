"""`upcross modes`."""

from typing import Annotated

import typer

import fem
from stochastic.cli.options import Json, ModelName, Settings
from stochastic.cli.output import Output
from stochastic.cli.scripts import load_study
from stochastic.tables import Table


def modes(
    model: ModelName,
    count: Annotated[int, typer.Option(help="How many modes.")] = 10,
    settings: Settings = None,
    as_json: Json = False,
) -> Output:
    """List the lowest modes, with the dampers stuck."""
    found = fem.modes(load_study(model, settings).model, count)
    shares = [
        [f"{100 * m / found.total_mass:.1f} %" for m in row] for row in found.participating_mass
    ]
    rows = [
        (i + 1, found.omega[i], found.frequency[i], found.period[i], *shares[i])
        for i in range(len(found.omega))
    ]
    header = ("mode", "ω, rad/s", "f, Hz", "T, s", "mass x", "mass y", "mass z")
    data = {
        "omega": found.omega.tolist(),
        "participating_mass": found.participating_mass.tolist(),
        "total_mass": found.total_mass,
    }
    slow = f"The first period is {found.period[0]:.3g} s. Are all units N, m and kg, and not mm?"
    warnings = (slow,) if found.period[0] > 60 else ()
    title = f"Dampers stuck; participating masses as shares of {found.total_mass:,.0f} kg"
    return Output(Table(title, header, rows), data if as_json else None, warnings)
