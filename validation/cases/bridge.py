"""The railway bridge against values computed apart from this package.

They come from OpenSeesPy's matrices for a mesh of 1,624 nodes and a separate integrator: by plain
Monte Carlo down to 1e-4, and below by importance sampling with a standard error under 2 %.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import fem
import stochastic
from models import isolated_building, railway_bridge
from validation.case import Case, Row, at_most, factor, within
from validation.trials import with_limit

SOURCE = "independent model, 1,624 nodes"
LEVELS = {
    "inner_slip": ((0.0572, 0.130, 0.171, 0.203), 0.04),
    "inner_head": ((3.74e-3, 4.40e-3, 4.64e-3, 4.78e-3), 0.03),
}


def frequencies() -> Iterator[Row]:
    stuck = fem.modes(railway_bridge.study().model, 3)
    for number, reference in enumerate((9.39, 15.45, 16.98)):
        yield within(f"bridge: ω{number + 1}, rad/s", reference, stuck.omega[number], 0.05)
    free = fem.modes(railway_bridge.study(dampers=False).model, 1)
    yield within("bridge on elastomer: ω1, rad/s", 0.944, free.omega[0], 0.01)
    yield within("bridge: mass, kg", 7_288_750, stuck.total_mass, 1e-9)


def probabilities() -> Iterator[Row]:
    for method, samples in (("sis", None), ("mc", 1_000_000)):
        result = stochastic.first_passage(railway_bridge.study(), method, samples=samples, seed=1)
        slip = result["inner_slip"]
        for name, (levels, share) in LEVELS.items():
            for probability, level in zip((0.5, 1e-2, 1e-3, 2e-4), levels, strict=True):
                found = result[name].level_at(probability)
                ours = np.nan if found is None else found.value
                yield within(f"bridge, {method}: {name} at P = {probability:g}", level, ours, share)
        for level, probability in ((0.15, 3.17e-3), (0.2, 2.26e-4)):
            found = slip.probability_at(level)
            ours = np.nan if found is None else found.value
            yield factor(f"bridge, {method}: P(slip ≥ {level} m)", probability, ours, 1.25)
        if method == "sis":
            yield factor("bridge, sis: P(slip ≥ 0.3 m)", 4.5e-6, slip.probability or np.nan, 1.5)
            yield at_most("bridge, sis: its CoV by default", 0.25, slip.cov or np.nan)
    free = stochastic.first_passage(
        railway_bridge.study(dampers=False), "mc", samples=100_000, seed=1
    )
    ours = free["inner_slip"].probability or np.nan
    yield within("bridge on elastomer: P(slip ≥ 0.3 m)", 0.160, ours, 0.05)


def rare_probabilities() -> Iterator[Row]:
    for motion, level, reference in (
        ("periodic", 0.4, 9.2e-8),
        ("enveloped", 0.2, 1.06e-4),
        ("enveloped", 0.25, 2.9e-6),
    ):
        study = with_limit(railway_bridge.study(motion=motion), "inner_slip", level)
        slip = stochastic.first_passage(study, "auto", samples=30_000, seed=1)["inner_slip"]
        name = f"bridge, {motion}, auto: P(slip ≥ {level} m)"
        yield factor(name, reference, slip.probability or np.nan, 1.5)
        yield at_most(f"{name}, its CoV", 0.1, slip.cov or np.nan)


def sine_burst() -> Iterator[Row]:
    t = 0.01 * np.arange(801)
    burst = np.where(t < 4, 4 * np.sin(2 * np.pi * t / 0.8) * np.sin(np.pi * t / 4), 0)
    references = {"inner_head": (-4.38e-3, 4.35e-3), "inner_slip": (-0.117, 0.126)}
    return _history("sine burst", fem.Record(burst, 0.01), references)


def kobe(files: Path) -> Iterator[Row]:
    record = fem.read_record(files / "records" / "KOBE_NIS090_oldheader.AT2")
    references = {"inner_head": (-4.76e-3, 4.40e-3), "inner_slip": (-0.0773, 0.0683)}
    return _history("Kobe", record, references)


def _history(title: str, record: fem.Record, references: dict) -> Iterator[Row]:
    reduced, full = (
        stochastic.replay(railway_bridge.study(), record, full=full).responses
        for full in (False, True)
    )
    for name, (low, high) in references.items():
        yield within(f"bridge, {title}: min {name}", low, reduced[name].min(), 0.05)
        yield within(f"bridge, {title}: max {name}", high, reduced[name].max(), 0.05)
    worst = max(abs(f(reduced[n]) / f(full[n]) - 1) for n in full for f in (np.min, np.max))
    yield at_most(f"bridge, {title}: reduced against full", 0.01, worst)


def building() -> Iterator[Row]:
    result = stochastic.first_passage(isolated_building.study(), "mc", samples=256, seed=1)
    assert result.checks is not None
    for name, difference in result.checks.reduction.items():
        yield at_most(f"isolated building: {name}, reduced against full", 0.02, difference)


CASES = [
    Case(SOURCE, frequencies),
    Case(SOURCE, probabilities),
    Case(SOURCE, rare_probabilities),
    Case(SOURCE, sine_burst),
    Case(SOURCE, kobe, needs="files"),
    Case("our unreduced model", building),
]
