"""An oscillator whose spring stiffens beyond 0.01 m, under white noise (Bayer 1999)."""

import fem
import stochastic
from models.oscillator import oscillator


def study(intensity: float = 0.0036, absolute: bool = False) -> stochastic.Study:
    """`intensity` is the white noise's, in m²/s³."""

    def restoring(node: fem.Node) -> fem.Link:
        return fem.BilinearSpring(
            node, stiffness=30e6, stiffness_beyond=54e6, kink_at=0.01, direction="ux"
        )

    return oscillator(restoring, intensity, 0.045, absolute)
