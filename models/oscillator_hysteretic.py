"""An oscillator on a hysteretic damper, under white noise (Bayer 1999)."""

import fem
import stochastic
from models.oscillator import oscillator


def study(intensity: float = 0.002, absolute: bool = False) -> stochastic.Study:
    """`intensity` is the white noise's, in m²/s³."""

    def restoring(node: fem.Node) -> fem.Link:
        return fem.HystereticDamper(
            node, stiffness=30e6, yield_at=0.007, slide_at=0.01, hardening=0.05
        )

    return oscillator(restoring, intensity, 0.05, absolute)
