"""The kernel's rows and constant tables, laid out close together so that they stay in the cache."""

from collections.abc import Collection
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fem.assembly.links import Links
from fem.ensemble.outputs import Signals
from fem.ensemble.recurrence import compact
from fem.ensemble.reduction import Reduced
from fem.geometry import Array
from fem.solver.equations import (
    FIRST_PARAMETER,
    Equations,
    Work,
    compiled_laws,
    equations,
    work_layout,
)
from fem.solver.impacts import allowed_deviation
from fem.solver.rows import INDEX, LANES, Rows, lay_out

TOLERANCE = 1e-3
"""On the links' residual forces, as a share of their forces."""


class Motion(NamedTuple):
    """The kernel's rows, beside the solver's. Those that a matrix takes together are neighbours."""

    memory: Rows
    """All rows, for the output matrix."""
    predictor: Rows
    inputs: Rows

    displacement: Rows
    velocity: Rows
    coordinate: Rows
    coordinate_velocity: Rows
    coordinate_excess: Rows
    """Uᵀ e"""
    series: Rows
    one: Rows

    new_series: Rows
    """At the end of the step."""
    sample: Rows
    """The time series at the next sample."""
    new_coordinate: Rows
    guess: Rows
    """The predicted Uᵀ e."""
    change: Rows
    """Of the coordinates in this step."""
    offset: Rows
    """What the loads add to the motions that the laws see."""
    outputs: Rows
    integrals: Rows
    """For an output that is a rate, what it is the rate of."""

    peak: Rows
    peak_time: Rows
    """In samples, plus one, with the sign of the peak's side."""
    inner_peak: Rows
    """The value of the greatest magnitude between the last sample and the next."""
    last_value: Rows
    """At the last sample."""
    kinetic: Rows
    """One row: the greatest kinetic energy so far."""
    collapse: Rows
    """One row: the sample at which the structure collapsed, or zero."""


class Plan(NamedTuple):
    """What stays the same for every length of step."""

    mass: Array
    slope: Array
    """S, as `compact` gives it."""
    chosen: Array
    """The unknowns that are coordinates. The other coordinates are dashpots, and come after."""
    spread: Array
    """U: [unknown, coordinate]. Without rows unless the coordinates are shared."""
    rest_motion: Array
    series_motion: Array
    """[unknown, offsetting series]"""
    series_velocity: Array

    # A support's three series seldom do more than one thing each.
    loading: Array
    """The series that are inputs of the oscillators."""
    offsetting: Array
    """Those that move the links directly."""
    integrals: Array
    """Those that are integrals of the ones before them."""
    followed: Array
    """All these with their rates, and those that an output reads."""

    # The output matrix, in compressed rows, with the numbers of the kernel's rows as its columns.
    output_starts: Array
    output_columns: Array
    output_weights: Array
    operations: Array

    responses: Array
    """[response] Its output."""
    other_side: Array
    """[response] −1 if its magnitude counts, and else 1."""
    first_counted: Array
    """[response] The first sample that can be its peak; −1 for the last one."""
    tilt: int
    """The output that tells a collapse, or −1."""


class Workspace(NamedTuple):
    plan: Plan
    equations: Equations
    motion: Motion
    work: Work
    rows: int


def workspace(
    reduced: Reduced,
    dt: float,
    absolute: Array,
    first_counted: int,
    varied: Collection[object],
    is_stiff: bool,
) -> Workspace:
    """For one model, and one set of links whose parameters are `varied`.

    absolute: [response] whether its peak is its greatest magnitude, and not its maximum.
    is_stiff: whether some link will often need Newton's method.
    """
    oscillators, series = reduced.load.shape
    outputs, links, coordinates = reduced.outputs, reduced.table, reduced.coordinates
    unknowns, count = len(reduced.unknowns), len(coordinates.chosen)
    groups = (
        (0, "memory"),
        (oscillators, "predictor displacement velocity"),
        (len(reduced.loading) + count, "inputs"),
        (count, "coordinate coordinate_velocity coordinate_excess new_coordinate guess change"),
        (unknowns, "offset"),
        (series, "series new_series sample"),
        (len(outputs.operations), "outputs integrals"),
        (len(outputs.responses), "peak peak_time inner_peak last_value"),
        (1, "one kinetic collapse"),
    )
    sizes = {name: size for size, names in groups for name in names.split()}
    motion, first_free = lay_out(Motion, sizes)
    spread = coordinates.spread[: unknowns if coordinates.shared else 0]
    gather = spread.T if len(spread) else None
    laws, quick_laws = compiled_laws(links, LANES), compiled_laws(links, LANES, not is_stiff)
    laws[:, FIRST_PARAMETER] = quick_laws[:, FIRST_PARAMETER] = _shared_parameters(links, varied)
    tables = equations(links, reduced.unknowns, laws, TOLERANCE, varied, gather)
    tables = tables._replace(
        quick_laws=quick_laws,
        rounds=bool((quick_laws != laws).any()),
        deviation=allowed_deviation(dt),
    )
    work, rows = work_layout(links, tables, first_free)

    output_matrix = sparse.csr_array(outputs.matrix @ _signals(reduced, motion, work))
    offsetting = np.flatnonzero(reduced.series_motion.any(axis=0))
    read = np.flatnonzero(abs(output_matrix[:, motion.series : motion.series + series]).sum(axis=0))
    integrals = reduced.integrals
    followed = np.unique(np.hstack([reduced.loading, offsetting, integrals, integrals - 1, read]))
    arrays = (
        reduced.mass,
        compact(reduced, coordinates.gathered(reduced.slope)),
        coordinates.chosen[coordinates.chosen < unknowns].astype(INDEX),
        spread,
        reduced.rest_motion,
        reduced.series_motion[:, offsetting],
        reduced.series_velocity,
        reduced.loading.astype(INDEX),
        offsetting.astype(INDEX),
        integrals.astype(INDEX),
        followed.astype(INDEX),
        output_matrix.indptr.astype(INDEX),
        output_matrix.indices.astype(INDEX),
        output_matrix.data,
        outputs.operations,
        outputs.responses.astype(INDEX),
        np.where(absolute, -1.0, 1.0),
        np.where(outputs.final, -1, first_counted),
    )
    # One memory layout for every model, so that the kernel is compiled once.
    plan = Plan._make([*(np.array(array, order="C") for array in arrays), outputs.tilt])
    return Workspace(plan, tables, motion, work, rows)


def _shared_parameters(links: Links, varied: Collection[object]) -> list[int]:
    """[link with a law] Its first parameter. Equal links read the same rows, to spare the cache."""
    values = links.parameters({}, 1)[0]
    first_with: dict[object, int] = {}
    firsts = []
    for source, (first, after) in zip(links.sources, pairwise(links.starts[:, 0]), strict=False):
        key = first if source in varied else values[first:after].tobytes()
        firsts.append(first_with.setdefault(key, first))
    return firsts


def _signals(reduced: Reduced, motion: Motion, work: Work) -> sparse.csr_array:
    """The `Signals` and then the outputs, as weights on the kernel's rows."""

    def rows(first: int, count: int) -> sparse.csr_array:
        return sparse.eye_array(count, work.coupled, k=first, format="csr")

    oscillators, series = reduced.load.shape
    spread = sparse.csr_array(reduced.coordinates.spread)
    motions, coordinates = spread.shape
    link_motion = spread @ rows(motion.coordinate, coordinates)
    link_velocity = spread @ rows(motion.coordinate_velocity, coordinates)
    unknowns = len(reduced.unknowns)
    excess = sparse.eye_array(motions, unknowns) @ rows(work.last_excess, unknowns)
    elastic = link_motion.multiply(reduced.slope[:, None])
    viscous = link_velocity.multiply(reduced.viscosity[:, None])
    signals = Signals(
        displacement=rows(motion.displacement, oscillators),
        velocity=rows(motion.velocity, oscillators),
        link_motion=link_motion,
        link_velocity=link_velocity,
        link_force=elastic + viscous + excess,
        series=rows(motion.series, series),
        one=rows(motion.one, 1),
        link_state=rows(work.committed, reduced.table.starts[-1, 2]),
    )
    outputs = rows(motion.outputs, len(reduced.outputs.operations))
    return sparse.csr_array(sparse.vstack([*signals, outputs]))
