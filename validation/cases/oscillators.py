"""Bayer's three oscillators against 10 million plain histories of a separate integrator."""

from collections.abc import Iterator
from functools import partial
from types import ModuleType

import numpy as np

import stochastic
from models import oscillator_hardening, oscillator_hysteretic, oscillator_plateau
from validation.case import Case, Row, near

REFERENCES = {
    oscillator_hardening: {0.035: 9.73e-3, 0.045: 2.49e-4},
    oscillator_plateau: {0.04: 1.41e-2, 0.06: 4.78e-4},
    oscillator_hysteretic: {0.04: 1.35e-3, 0.05: 6.7e-5},
}


def oscillator(model: ModuleType) -> Iterator[Row]:
    """The margin is three standard errors plus 5 %."""
    kind = model.__name__.rpartition("_")[2]
    for method, samples in (("mc", 600_000), ("sis", 200_000)):
        x = stochastic.first_passage(model.study(), method, samples=samples, seed=1)["x"]
        for level, reference in REFERENCES[model].items():
            ours, low, high = x.probability_at(level) or (np.nan, np.nan, np.nan)
            margin = 3 * (high - low) / 3.92 + 0.05 * reference
            yield near(f"{kind} oscillator, {method}: P(x ≥ {level})", reference, ours, margin)


CASES = [Case("independent Monte Carlo", partial(oscillator, model)) for model in REFERENCES]
