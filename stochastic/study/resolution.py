"""The search for a time step and for the modes to keep: both are refined until peaks settle."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

import fem
from fem.accuracy import SETTLED, SETTLED_ALONE, credible_change, is_hopeless, peak_changes, percent
from fem.geometry import Array
from stochastic.study.study import Study

MODES_BEYOND = 3
"""The search starts with the modes up to this many times the highest excited frequency."""
# Modes are checked against those up to this many times their cut-off. Large models take less,
# since their modes are costly.
FURTHER_MODES, FURTHER_MODES_IF_LARGE, LARGE_NODES = 4, 2, 500
# A response below this share of its limit is measured against that share. It may be zero by
# symmetry, and then only rounding noise is left.
FAR_BELOW_LIMIT = 1e-4
# Of the motions that stir a response, this share may change by more: an impact that is just missed
# or just met changes a peak at any step.
OUTLIERS, STIRRED = 0.1, 0.2
# Fewer oscillators may change no peak of the pilot by more than this share.
UNCHANGED = 0.0035
# They are sought only among more than a FEW, and taken only if this share of them is enough.
FEW, WORTHWHILE = 8, 0.85


@dataclass(frozen=True)
class Resolution:
    """The time step `dt` in s, and the frequency `modes_up_to` in rad/s of the modes kept.

    oscillators: how many combinations of those modes are integrated; None for the modes themselves.
    """

    dt: float
    modes_up_to: float
    oscillators: int | None = None


@dataclass(eq=False)
class Reductions:
    """A study's reduced models for some excitations, each made once."""

    study: Study
    excitations: Sequence[Any] | Array
    _made: dict[float, fem.Reduced] = field(default_factory=dict)
    _decomposed: dict[float, Any] = field(default_factory=dict)

    def __call__(self, cutoff: float) -> fem.Reduced:
        for made_at, reduced in self._made.items():
            if made_at <= cutoff < reduced.first_left_out:
                return reduced
        if cutoff not in self._made:
            study = self.study
            self._made[cutoff] = fem.reduce(
                study.model,
                study.responses,
                self.excitations,
                cutoff=cutoff,
                permanent=study.static_loads,
                varied=study.varied,
            )
        return self._made[cutoff]

    def at(self, resolution: Resolution) -> fem.Reduced:
        """With the resolution's number of oscillators."""
        if resolution.oscillators is None:
            return self(resolution.modes_up_to)
        return self.decomposition(resolution.modes_up_to).keeping(resolution.oscillators)

    def decomposition(self, cutoff: float) -> Any:
        if cutoff not in self._decomposed:
            self._decomposed[cutoff] = self(cutoff).decomposition(self.study.motion.cutoff)
        return self._decomposed[cutoff]

    def beyond(self, cutoff: float, factor: float) -> float:
        """A cut-off that is `factor` times as high, and adds a mode. Infinite if none is left."""
        past_next_mode = 1.01 * self(cutoff).first_left_out
        return factor / 2 * max(2 * cutoff, past_next_mode)


@dataclass(eq=False)
class Search:
    """Refines a resolution on some motions.

    peaks: gives [motion, limit] for a resolution.
    shortest: the least time step in s that the motions can have.
    """

    reductions: Reductions
    peaks: Callable[[Resolution], Array]
    shortest: float
    _known: dict[Resolution, Array] = field(default_factory=dict)

    def at(self, resolution: Resolution) -> Array:
        if resolution not in self._known:
            self._known[resolution] = self.peaks(resolution)
        return self._known[resolution]

    def changes(self, resolution: Resolution, better: Array) -> Array:
        """[limit] By which share the peaks differ from better ones."""
        peaks, changes = self.at(resolution), []
        for ours, theirs, least in zip(peaks.T, better.T, self._least_sizes, strict=True):
            outliers = int(OUTLIERS * np.sum(abs(theirs) > STIRRED * abs(theirs).max()))
            usual = np.argsort(abs(ours - theirs))[: len(ours) - outliers]
            size = max(abs(theirs).max(), least)
            changes.append(peak_changes(ours[usual], theirs[usual], size))
        return np.array(changes)

    def step_changes(self, resolution: Resolution) -> Array:
        """[limit] At half the step."""
        return self.changes(resolution, self.at(replace(resolution, dt=resolution.dt / 2)))

    def mode_changes(self, resolution: Resolution) -> Array:
        """[limit] With more modes."""
        is_large = len(self.reductions.study.model.nodes) > LARGE_NODES
        factor = FURTHER_MODES_IF_LARGE if is_large else FURTHER_MODES
        further = self.reductions.beyond(resolution.modes_up_to, factor)
        better = resolution if further == np.inf else Resolution(resolution.dt, further)
        return self.changes(resolution, self.at(better))

    def find_step(self, start: Resolution, is_alone: bool = False) -> Resolution:
        """is_alone: whether there is a single motion, whose peaks can agree by chance."""
        settled = SETTLED_ALONE if is_alone else SETTLED

        def halved(last: Resolution) -> Resolution | None:
            fits = last.dt / 4 >= self.shortest
            return replace(last, dt=last.dt / 2) if fits else None

        def change(resolution: Resolution) -> float:
            return float(self.step_changes(resolution).max())

        def credible(resolution: Resolution) -> Array:
            own = change(resolution)
            if resolution != start:
                before = change(replace(resolution, dt=2 * resolution.dt))
                return np.array(credible_change([before, own]))
            # The first change has none before it, so the next one must confirm it.
            finer = halved(start)
            return np.array(max(own, change(finer)) if finer and own < settled else own)

        return _refine(start, halved, credible if is_alone else self.step_changes, settled)

    def find_modes(
        self,
        start: Resolution,
        settled: float = SETTLED,
        changes: Callable[[Resolution], Array] | None = None,
    ) -> Resolution:
        def doubled(last: Resolution) -> Resolution | None:
            cutoff = self.reductions.beyond(last.modes_up_to, 2)
            if last.oscillators is not None:
                return Resolution(last.dt, last.modes_up_to)
            return Resolution(last.dt, cutoff) if cutoff < np.inf else None

        return _refine(start, doubled, changes or self.mode_changes, settled)

    def find(self, start: Resolution, is_alone: bool = False, modes: bool = True) -> Resolution:
        """Whichever of the two the study leaves open. More modes may need a shorter step.

        is_alone: as for `find_step`.
        modes: False if the peaks are those of the unreduced model.
        """
        study, found = self.reductions.study, start
        settled = SETTLED_ALONE if is_alone else SETTLED
        while True:
            if study.dt is None:
                found = self.find_step(found, is_alone)
            more = self.find_modes(found, settled) if modes and not study.modes_up_to else found
            if more == found:
                return found
            found = more

    def longest_step(self, start: Resolution, found: Resolution) -> Resolution:
        """Halving overshoots. A third more may do, if it still divides the first step."""
        if found.dt > start.dt / 4:
            return found
        longer = replace(found, dt=found.dt * 4 / 3)
        change = max(self.step_changes(longer).max(), self.mode_changes(longer).max())
        return longer if change < SETTLED else found

    def fewest_oscillators(self, found: Resolution) -> Resolution:
        """By bisection, as few as leave every peak of every motion nearly as it is."""
        count = len(self.reductions(found.modes_up_to).mass)
        decomposition = self.reductions.decomposition(found.modes_up_to) if count > FEW else None
        if decomposition is None:
            return found
        exact = self.at(found)
        floor = np.maximum(STIRRED * abs(exact).max(axis=0), self._least_sizes)
        allowed = UNCHANGED * np.maximum(abs(exact), floor)

        too_few, enough = decomposition.least - 1, count
        while enough - too_few > 1:
            middle = (too_few + enough + 1) // 2
            if (abs(self.at(replace(found, oscillators=middle)) - exact) <= allowed).all():
                enough = middle
            else:
                too_few = middle
        return replace(found, oscillators=enough) if enough <= WORTHWHILE * count else found

    def chosen(self, found: Resolution, modes: bool = True) -> tuple[list[str], list[str]]:
        """A note on what was chosen, and warnings where the peaks did not settle."""
        study, parts, warnings = self.reductions.study, [], []
        if study.dt is None:
            parts.append(f"dt={found.dt:.4g}")
            warnings += self._unsettled(self.step_changes(found), f"at half of {parts[-1]}")
        if modes and not study.modes_up_to:
            parts.append(f"modes_up_to={found.modes_up_to:.4g}")
            warnings += self._unsettled(self.mode_changes(found), f"beyond {parts[-1]}")
        notes = [f"Chose {' and '.join(parts)} by refining until peaks settle."] if parts else []
        return notes, warnings

    def listed(self, changes: Array, least: float) -> str:
        """The limits that change by more than `least`, in words."""
        pairs = zip(self.reductions.study.limits, changes, strict=True)
        return ", ".join(f"{name} by {percent(share)}" for name, share in pairs if share > least)

    @property
    def _least_sizes(self) -> Array:
        return FAR_BELOW_LIMIT * self.reductions.study.levels

    def _unsettled(self, changes: Array, where: str) -> list[str]:
        if changes.max() <= SETTLED:
            return []
        return [f"Peaks still change {where}: {self.listed(changes, SETTLED)}. {SENSITIVE}"]


SENSITIVE = (
    "Refining does not settle them. The response is sensitive to the least change, as it is after "
    "many impacts, or a light part rings without damping. Give such parts their damping."
)


def _refine(
    start: Resolution,
    finer: Callable[[Resolution], Resolution | None],
    changes: Callable[[Resolution], Array],
    settled: float,
) -> Resolution:
    """The first that settles the peaks; failing that, the cheapest that is near the best."""
    tried, found = [start], [float(changes(start).max())]
    while found[-1] >= settled and not is_hopeless(found) and (following := finer(tried[-1])):
        tried.append(following)
        found.append(float(changes(following).max()))
    if min(found) < SETTLED:
        return tried[int(np.argmin(found))]
    return next(one for one, change in zip(tried, found, strict=True) if change <= 2 * min(found))
