"""A study's structure under given ground motions."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

import fem
from fem.accuracy import ACCEPTED, sufficient_step
from fem.errors import InputError
from fem.geometry import Array, Direction, direction_name
from fem.model.support_motion import end_of, ground_series
from fem.traces import thinned
from stochastic.study.dynamics import COLLAPSED
from stochastic.study.given_records import Ground, Records, direction_of, drifts, placed
from stochastic.study.resolution import MODES_BEYOND, Reductions, Resolution, Search
from stochastic.study.study import Study
from stochastic.study.unreduced import Shaken, unreduced
from stochastic.tables import Table, Tabular

MAX_STEPS = 2_000_000
POWER_SHARE = 0.995
"""Of a record's power, the share that counts as its bandwidth."""


@dataclass(frozen=True, eq=False)
class Replay(Tabular):
    """Each limit's response by name, at the times `time` (s).

    A peak that lies within a step stands at the step's end.
    """

    time: Array
    responses: dict[str, Array]
    units: dict[str, str]
    directions: Array
    """[component, 3] Along which the ground was shaken."""
    dt: float
    """The step of the integration in s: that of `time`, or a fraction of it."""
    collapsed: bool
    """Whether the structure fell over under P-Δ."""
    notes: tuple[str, ...] = ()
    """What was chosen."""
    warnings: tuple[str, ...] = ()
    """Doubts about the accuracy. They are also issued as Python warnings."""

    @property
    def direction(self) -> Array:
        """That of the first component."""
        return self.directions[0]

    def _tables(self) -> Sequence[Table]:
        rows = [(name, self.units[name], x.min(), x.max()) for name, x in self.responses.items()]
        along = ", ".join(map(direction_name, self.directions))
        steps = f"{len(self.time) - 1:,} steps of {self.time[1]:.4g} s"
        if (parts := round(self.time[1] / self.dt)) > 1:
            steps += f", each integrated in {parts} parts"
        title = f"{steps}, shaken along {along}"
        return [Table(title, ("response", "unit", "min", "max"), rows, self.notes)]


def replay(
    study: Study,
    record: Records,
    *,
    direction: Direction | Sequence[Direction] | None = None,
    full: bool = False,
) -> Replay:
    """Shake a study's structure with records. Uncertain links have their nominal values.

    record: one, or a list of two or three components. They may differ in length and in step. If
        the study's motion has `Supports`, each group gets them with its delay. To say yourself
        where each acts, give a mapping as for `fem.transient`: from directions or
        `fem.SupportMotion`s to records.
    direction: one for each component; by default those of the study's motion.
    full: integrate the unreduced model.

    The finest record's step is divided until it is no longer than the study's. Where the study
    leaves `dt` or `modes_up_to` open, they are refined until peaks change by under 1 %. Otherwise
    they are checked. Returns the limits' responses in time.
    """
    if not isinstance(study, Study):
        raise InputError("replay takes a Study and a fem.Record, as fem.read_record returns it.")
    study = replace(study, uncertain=())
    ground, placing_notes = placed(study, record, direction)
    duration = max(end_of(*pair) for pair in ground.items())
    finest = min(one.dt for one in ground.values())
    dt = finest / math.ceil(finest / study.step - 1e-6)
    if (steps := duration / dt) > MAX_STEPS:
        raise InputError(
            f"The record takes {steps:,.0f} steps, and the limit is {MAX_STEPS:,}. "
            "Cut the record, or give the study a longer dt."
        )
    highest = max(study.motion.cutoff, *map(_bandwidth, ground.values()))
    cutoff = study.modes_up_to or MODES_BEYOND * highest
    duration = dt * math.ceil(steps - 1e-6)
    shaking = _Shaking(Reductions(study, list(ground)), ground, duration, full)
    search = Search(shaking.reductions, shaking.extremes, duration / MAX_STEPS)
    found, notes, doubts = _resolve(search, Resolution(dt, cutoff), full)

    traces, energy_doubts, collapsed = shaking.traces(found)
    notes += ["The structure collapsed, and its history was stopped there."] * collapsed
    for doubt in (doubts := [*drifts(ground), *energy_doubts, *doubts]):
        warnings.warn(doubt, stacklevel=2)
    traces = thinned(traces, round(dt / found.dt))
    time = dt * np.arange(traces.shape[1])
    units = {name: limit.response.unit for name, limit in study.limits.items()}
    responses = dict(zip(study.limits, traces, strict=True))
    along = np.array(list(dict.fromkeys(map(direction_of, ground))))
    notes = [*placing_notes, *notes]
    return Replay(time, responses, units, along, found.dt, collapsed, tuple(notes), tuple(doubts))


@dataclass(eq=False)
class _Shaking:
    """The structure under the records for `duration` seconds, at any resolution."""

    reductions: Reductions
    ground: Ground
    duration: float
    full: bool
    _known: dict[Resolution, Shaken] = field(default_factory=dict)

    def traces(self, resolution: Resolution) -> Shaken:
        if resolution not in self._known:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "More energy")  # It is issued once, at the end.
                self._known[resolution] = self._integrate(resolution)
        return self._known[resolution]

    def extremes(self, resolution: Resolution) -> Array:
        """[(maximum, minimum), limit]"""
        traces, _, collapsed = self.traces(resolution)
        if collapsed:  # Two collapses agree, however far each had fallen when it was stopped.
            return np.tile(COLLAPSED * self.reductions.study.levels, (2, 1))
        return np.array([traces.max(axis=1), traces.min(axis=1)])

    def _integrate(self, resolution: Resolution) -> Shaken:
        dt = resolution.dt
        if self.full:
            return unreduced(self.reductions.study, self.ground, (), dt, self.duration)
        time = dt * np.arange(round(self.duration / dt) + 1)
        series = np.vstack([ground_series(*pair, time) for pair in self.ground.items()])
        ensemble = fem.Ensemble(self.reductions(resolution.modes_up_to), dt)
        peaks = ensemble(series[None], traces=True)
        assert peaks.traces is not None
        return Shaken(peaks.traces[0], list(peaks.warnings), bool(peaks.collapsed[0]))


def _resolve(search: Search, start: Resolution, full: bool) -> tuple[Resolution, list, list]:
    """The resolution, with notes on what was chosen and warnings on what is not enough."""
    study = search.reductions.study
    has_modes = not full
    found = search.find(start, is_alone=True, modes=has_modes)
    notes, doubts = search.chosen(found, modes=has_modes)
    if study.dt is not None and (changes := search.step_changes(found)).max() > ACCEPTED:
        doubts.append(
            f"Peaks change at half the time step: {search.listed(changes, ACCEPTED)}. Give the "
            f"study dt={sufficient_step(found.dt, changes.max()):.4g} or less, or leave dt out."
        )
    if has_modes and study.modes_up_to and (changes := search.mode_changes(found)).max() > ACCEPTED:
        enough = 1.001 * search.find_modes(found).modes_up_to
        doubts.append(
            f"Peaks change with more modes: {search.listed(changes, ACCEPTED)}. Give the study "
            f"modes_up_to={enough:.4g} or more, or leave it out."
        )
    return found, notes, doubts


def _bandwidth(record: fem.Record) -> float:
    """The frequency in rad/s below which nearly all of the record's power lies."""
    power = np.cumsum(abs(np.fft.rfft(record.acceleration)) ** 2)
    omega = 2 * np.pi * np.fft.rfftfreq(len(record.acceleration), record.dt)
    return float(omega[np.searchsorted(power, POWER_SHARE * power[-1])])
