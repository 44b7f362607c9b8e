"""SORM: FORM corrected for the curvatures at the design points."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from fem.errors import AnalysisError, InputError
from fem.geometry import Array
from stochastic.reliability.first_order import FormResult, summarise
from stochastic.reliability.margin import Margin
from stochastic.reliability.modes import Mode, find_modes
from stochastic.reliability.polyhedra import Polyhedron, Union, hazard, union
from stochastic.reliability.problem import Problem
from stochastic.reliability.search import tangents

FORMULAS = ("hohenbichler", "breitung")
SMALLEST_FACTOR = 1e-3
"""Finite differences cannot tell a smaller 1 − β κ from zero."""


@dataclass(frozen=True, eq=False)
class SormResult(FormResult):
    """What `sorm` finds. `probability` is that of the chosen formula."""

    first_order: float
    breitung: float | None
    hohenbichler: float | None
    """None where the formula that was not chosen does not apply."""
    curvatures: tuple[Array, ...]
    """For each design point; positive where the surface bends towards the origin."""

    def _summary(self) -> tuple[str, list[tuple[str, object]]]:
        return "SORM", [
            *super()._summary()[1],
            ("by FORM", self.first_order),
            ("by Breitung", self.breitung),
            ("by Hohenbichler", self.hohenbichler),
        ]


def sorm(
    problem: Problem,
    *,
    starts: int = 1,
    formula: Literal["hohenbichler", "breitung"] = "hohenbichler",
) -> SormResult:
    """The second-order reliability of a limit state or a system. `starts` is as for `form`."""
    if formula not in FORMULAS:
        raise InputError(f"formula must be one of {', '.join(FORMULAS)}, not {formula!r}.")
    margin = Margin(problem)
    return correct(margin, *find_modes(margin, starts), formula)


def correct(margin: Margin, modes: Sequence[Mode], warnings: list[str], formula: str) -> SormResult:
    """The second-order result for design points that have been found."""
    curvatures = tuple(main_curvatures(margin, mode)[0] for mode in modes)
    unions: dict[str, Union] = {}
    for name in FORMULAS:
        try:
            unions[name] = union(
                [_curved(*pair, name) for pair in zip(modes, curvatures, strict=True)]
            )
        except AnalysisError:
            if name == formula:
                raise
    found = {name: whole.probability for name, whole in unions.items()}
    if len(found) < 2 or max(found.values()) > 1.25 * min(found.values()):
        warnings = [
            *warnings,
            "The two formulas disagree, so the curvature is too strong for either. Use "
            'simulate(problem, method="sorm").',
        ]
    return SormResult(
        **vars(summarise(margin, modes, unions[formula], warnings, {})),
        first_order=union([Polyhedron(m.normals, m.offsets) for m in modes]).probability,
        breitung=found.get("breitung"),
        hohenbichler=found.get("hohenbichler"),
        curvatures=curvatures,
    )


def main_curvatures(margin: Margin, mode: Mode) -> tuple[Array, Array]:
    """The main curvatures and, as rows, their directions.

    Where several limit states meet, they are those of their sum weighted by the multipliers, in
    the directions along all of them.
    """
    if len(mode.parts) == 1:
        active, weights = np.array([0]), np.array([1.0 if mode.beta >= 0 else -1.0])
    else:
        active = np.flatnonzero(mode.multipliers)
        weights = mode.multipliers[active] / mode.beta
    axes = tangents(mode.normals[active])
    if not len(active) or not len(axes):
        return np.zeros(len(axes)), axes
    step = max(0.01, np.sqrt(margin.problem.step))
    parts = [mode.parts[i] for i in active]

    def height(moves: Array) -> Array:
        return -margin.of(parts, mode.u + step * moves) @ (weights / mode.slopes[active])

    centre = height(0 * axes[:1])

    def bend(moves: Array) -> Array:
        return (height(np.vstack([moves, -moves])) - centre).reshape(2, -1).sum(axis=0) / step**2

    diagonal = bend(axes)
    hessian = np.diag(diagonal)
    for i in range(1, len(axes)):
        hessian[i, :i] = (bend(axes[i] + axes[:i]) - diagonal[i] - diagonal[:i]) / 2
    # The height should rise along α at the rate one, but the search's slopes are one-sided.
    ahead, behind = height(np.outer([1, -1], mode.alpha))
    hessian /= abs(ahead - behind) / (2 * step)
    curvatures, vectors = np.linalg.eigh(hessian, UPLO="L")
    return curvatures, vectors.T @ axes


def _curved(mode: Mode, curvatures: Array, formula: str) -> Polyhedron:
    """The tangent planes, moved or weighted to hold the second-order probability."""
    distance = abs(mode.beta)
    smooth = len(mode.parts) == 1 or np.count_nonzero(mode.multipliers) == 1
    factors = 1 - curvatures * (hazard(distance) if smooth and formula != "breitung" else distance)
    remedy = 'Use simulate(problem, method="sorm"), which allows any curvature.'
    if factors.min(initial=1) < SMALLEST_FACTOR:
        raise AnalysisError(
            f"{formula.title()}'s formula does not apply: at β = {mode.beta:.4g} the curvature "
            f"{curvatures.max():.4g} gives a factor of {factors.min():.2g}, which must be "
            f"positive. {remedy}"
        )
    log_factor = -np.log(factors).sum() / 2
    log_beyond = special.log_ndtr(-distance) + log_factor
    if log_beyond >= 0:
        raise AnalysisError(f"{formula.title()}'s formula gives no probability below 1. {remedy}")
    if len(mode.parts) > 1:
        return Polyhedron(mode.normals, mode.offsets, float(np.exp(log_factor)))
    # If the origin fails, the formula gives the probability of the safe side.
    offsets = mode.offsets.copy()
    offsets[0] = -special.ndtri_exp(log_beyond) * (1 if mode.beta >= 0 else -1)
    return Polyhedron(mode.normals, offsets)
