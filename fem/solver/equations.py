"""The links' equations as tables of numbers, and the rows that their solver works in.

With every link at its slope at rest k₀, the structure is linear. What a law gives beyond that is
the excess force e = f(x) − k₀ x. So in a static or a time step the links' motions obey

    x = free − G e(x),

where G is the constant flexibility of that linear structure at the links. The unknowns are the
motions of the links that have a law.

Many links often move with a few coordinates, x = U y, as they do under a rigid floor. The
flexibility is then kept as the product of two thin matrices: G = (U G_y) Uᵀ.
"""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from fem.assembly.links import Links
from fem.digests import is_ours
from fem.errors import InputError
from fem.geometry import Array
from fem.links.link import uses_rates
from fem.links.plastic_hinge import HingeLink
from fem.solver.rows import INDEX, Rows, lay_out

INCREMENTS = 10
"""Links remember their path, so a static load is applied in this many parts."""
MOST_COUPLED = 512
"""Newton's dense matrix takes this many unknowns at most. Any others keep their slope at rest."""
# Modified Newton that gains less than this factor in an iteration loses to the full method.
SLOW = 0.5
# Stands for a change of slope that nothing bounds.
UNBOUNDED = 1e100
FIRST_PARAMETER = 2
"""Its column in `Equations.laws`."""


class Equations(NamedTuple):
    """Each array has an entry for each unknown, unless its text says otherwise."""

    laws: Any
    """[link, (address of its code, uses rates, first parameter, first motion, first state)]"""
    quick_laws: Any
    """The same for the modified iterations."""
    rounds: bool
    """Whether those use single precision, which would spoil the differences of Newton's method."""
    uses_rates: bool
    """Whether any law takes the velocity."""
    states: int
    motions: int
    """Of all links with a law."""
    place: Array
    """Among all motions of the links with a law. Those that nothing can move are no unknowns."""
    axis: Array
    """Among the unknowns of its link."""
    siblings: Array
    """[unknown, axis] The unknowns of the same link, or −1."""
    partner: Array
    """The link's next unknown, in a ring."""
    linear: Array
    initial: Array
    stiffest: Array
    spread: Array
    """The most by which the law's slope can differ from the one at rest."""
    scale: Array
    ceiling: Array
    """The greatest force that the tolerance is a share of."""
    contacts: Array
    """The numbers of the unknowns at which an impact can occur."""
    watched: Array
    """Those whose work is summed: the contacts', and those of laws that are not our own."""
    gather: Array
    """Uᵀ: [coordinate, unknown]. Without rows if each unknown is a coordinate of its own."""
    tolerance: float
    """On the residual, as a share of the link's force."""
    deviation: float = 1.0
    """The share by which a contact's force may leave its trend in a step."""


class Work(NamedTuple):
    """The solver's rows. `last` marks the end of the step before."""

    parameters: Rows
    committed: Rows
    trial: Rows
    law_motion: Rows
    law_velocity: Rows
    law_force: Rows

    free: Rows
    motion: Rows
    excess: Rows
    """What acts on the structure."""
    residual: Rows
    """What the law gives beyond that."""
    force: Rows
    """The law's, without its linear part."""
    least_allowed: Rows
    """The residual that the tolerance allows, by the forces before this step."""
    motion_change: Rows
    gathered: Rows
    """Forces on the coordinates."""

    last_motion: Rows
    last_velocity: Rows
    last_excess: Rows
    excess_rate: Rows
    greatest_force: Rows
    last_force: Rows
    force_rate: Rows
    work: Rows
    """Done on the link so far."""

    error: Rows
    """One row: the greatest residual as a multiple of the allowed one."""
    ended: Rows
    """One row: true in the lanes whose history is over, and that no longer count."""

    allowed: Rows
    """The residual that the tolerance allows, by the present forces too."""
    excess_change: Rows
    start_excess: Rows
    start_motion: Rows
    tangent: Rows
    """[axis, unknown] The derivative of the excess by the motion of each sibling."""
    coupled: Rows
    """Newton's matrix, with its right-hand side as a last column."""


def equations(
    links: Links,
    unknowns: Array,
    laws: Any,
    tolerance: float,
    varied: Collection[object] = (),
    gather: Array | None = None,
) -> Equations:
    """The tables for the rows `unknowns` of the links. The `varied` links' slopes are not known."""
    owners = links.owners[unknowns]
    first = np.searchsorted(owners, owners)
    count = np.searchsorted(owners, owners, side="right") - first
    axes = np.arange(count.max(initial=1))
    siblings = np.where(axes < count[:, None], first[:, None] + axes, -1)
    axis = np.arange(len(unknowns)) - first

    initial, stiffest = links.initial[unknowns], links.stiffest[unknowns]
    spread = np.maximum(stiffest - initial, initial - links.softest[unknowns])
    laws_of_links = [type(link).law for link in links.with_law]
    is_foreign = np.array([not is_ours(law) for law in laws_of_links], dtype=bool)
    is_watched = links.contact[unknowns].astype(bool) | is_foreign[owners]
    # A hinge's force also cancels the beam's damping, which in a short beam dwarfs its moment.
    hinges = links.rows_of([link.hinge for link in links.with_law if isinstance(link, HingeLink)])
    ceiling = np.where(hinges, links.initial * links.scale, np.inf)
    return Equations(
        laws=laws,
        quick_laws=laws,
        rounds=False,
        uses_rates=any(uses_rates(law) for law in laws_of_links if law),
        states=int(links.starts[-1, 2]),
        motions=int(links.starts[-1, 1]),
        place=np.array(unknowns, dtype=INDEX),
        axis=axis,
        siblings=siblings,
        partner=(first + (axis + 1) % count).astype(INDEX),
        linear=links.linear[unknowns],
        initial=initial,
        stiffest=stiffest,
        spread=np.where(links.rows_of(varied)[unknowns], UNBOUNDED, np.minimum(spread, UNBOUNDED)),
        scale=links.scale[unknowns],
        ceiling=ceiling[unknowns],
        contacts=np.flatnonzero(links.contact[unknowns]).astype(INDEX),
        watched=np.flatnonzero(is_watched).astype(INDEX),
        gather=np.zeros((0, 0)) if gather is None else np.array(gather, order="C"),
        tolerance=float(tolerance),
    )


def compiled_laws(links: Links, width: int, rounding: bool = False) -> Array:
    """`Equations.laws` for rows of `width` lanes; with `rounding`, the quick ones."""
    from fem.solver.compiler import compile_law

    laws = {type(link).law for link in links.with_law}
    addresses = {law: compile_law(law, width, rounding) for law in laws if law is not None}
    table = np.zeros((len(links.with_law), 5), dtype=np.intp)
    for row, link, starts in zip(table, links.with_law, links.starts, strict=False):
        law = type(link).law
        assert law is not None
        if (address := addresses[law]) is None:
            raise InputError(
                f"The law {law.__name__} of {link} cannot be compiled. It may use arithmetic, "
                "powers, comparisons, abs, plain functions of your own, and NumPy's where, "
                "minimum, maximum, clip, sign, sqrt, hypot, exp, log, tanh, any and all."
            )
        row[:] = address, uses_rates(law), *starts
    return table


def work_layout(links: Links, tables: Equations, first: int = 0) -> tuple[Work, int]:
    """The solver's rows from number `first` on, and the number of the row after them."""
    unknowns, axes = tables.siblings.shape
    parameters, motions, states = links.starts[-1]
    coupled = min(len(tables.gather) or unknowns, MOST_COUPLED)
    sizes = {name: unknowns for name in Work._fields}
    sizes |= dict.fromkeys(("law_motion", "law_velocity", "law_force"), motions)
    sizes |= {"parameters": parameters, "committed": states, "trial": states}
    sizes |= {"error": 1, "ended": 1, "tangent": axes * unknowns}
    sizes |= {"gathered": len(tables.gather), "coupled": coupled * (coupled + 1)}
    layout, after = lay_out(Work, sizes, first)
    if unknowns == motions:  # The laws can then read the unknowns where they are.
        layout = layout._replace(law_motion=layout.motion)
    return layout, after


def slow_unknowns(links: Links, unknowns: Array, own_flexibility: Array) -> Array:
    """1 where modified Newton would contract slowly, by the diagonal of G, and 0 elsewhere."""
    initial = links.initial[unknowns]
    change = np.maximum(links.stiffest[unknowns] - initial, initial)
    return (change * own_flexibility > SLOW).astype(float)
