"""What the three nonlinear oscillators of Bayer 1999 share: m ẍ + c ẋ + f = m W(t)."""

import math
from collections.abc import Callable

import fem
import stochastic

MASS, DAMPING = 1e6, 0.438e6  # kg, kg/s
CUTOFF, BANDS = 30.0, 50  # rad/s
PERIOD = 2 * math.pi * BANDS / CUTOFF  # s


def oscillator(
    restoring: Callable[[fem.Node], fem.Link], intensity: float, limit: float, absolute: bool
) -> stochastic.Study:
    """White noise of `intensity` (m²/s³) is played twice from rest. The second time counts."""
    model = fem.Model()
    node = model.node(0, 0, 0)
    model.fix(node, "uy", "uz")
    model.add(fem.Mass(node, MASS))
    model.add(fem.Dashpot(node, damping=DAMPING, direction="ux"))
    model.add(restoring(node))
    noise = stochastic.WhiteNoise(intensity)
    motion = stochastic.GroundMotion(noise, 2 * PERIOD, cutoff=CUTOFF, bands=BANDS, repeat=True)
    limits = {"x": stochastic.Limit(fem.Displacement(node, "ux"), limit, absolute=absolute)}
    return stochastic.Study(model, motion, limits, dt=PERIOD / 1024, start=PERIOD)
