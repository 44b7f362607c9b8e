"""A linear oscillator under white noise: for closed forms and response spectra."""

import math

import fem
import stochastic

MASS = 1e6  # kg


def study(
    period: float = 1.0,
    damping: float = 0.05,
    intensity: float = 0.002,
    duration: float = 20.0,
    absolute: bool = True,
) -> stochastic.Study:
    """`period` and `duration` in s, `damping` as a ratio, the noise's `intensity` in m²/s³."""
    if not period > 0:
        raise fem.InputError(f"period must be positive, not {period:g}.")
    omega = 2 * math.pi / period
    model = fem.Model(damping=fem.Rayleigh(ratio=damping, omega=(omega, omega)))
    node = model.node(0, 0, 0)
    model.fix(node, "uy", "uz")
    model.add(fem.Mass(node, MASS))
    model.add(fem.Spring(node, stiffness=MASS * omega**2, direction="ux"))
    motion = stochastic.GroundMotion(stochastic.WhiteNoise(intensity), duration)
    limits = {"x": stochastic.Limit(fem.Displacement(node, "ux"), 0.03, absolute=absolute)}
    # Fifty steps to the period, but no finer than an oscillator that follows the ground needs.
    dt = motion.default_step / min(math.ceil(50 * motion.default_step / period), 10)
    return stochastic.Study(model, motion, limits, dt=dt)
