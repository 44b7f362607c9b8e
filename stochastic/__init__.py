"""Probability: ground motions, first passage and time-invariant reliability."""

from stochastic import reliability
from stochastic.estimate import Estimate
from stochastic.estimators import Auto, Directional, MonteCarlo, Shift, SpectralImportance, Subset
from stochastic.linear import rice
from stochastic.motion.autoregressive import fit_autoregressive
from stochastic.motion.compatible import fit_response_spectrum
from stochastic.motion.densities import histogram, periodogram
from stochastic.motion.envelopes import ExponentialEnvelope, PiecewiseEnvelope
from stochastic.motion.ground_motion import GroundMotion
from stochastic.motion.record_fit import fit_motion
from stochastic.motion.spectra import KanaiTajimi, TabulatedSpectrum, WhiteNoise
from stochastic.passage import first_passage
from stochastic.replay import replay
from stochastic.result import Result
from stochastic.simulation import simulate
from stochastic.store.results import load_run
from stochastic.study import Limit, Study, Uncertain
from stochastic.variables import (
    beta,
    exponential,
    gamma,
    gumbel,
    lognormal,
    normal,
    uniform,
    weibull,
)

__all__ = [
    "Auto",
    "Directional",
    "Estimate",
    "ExponentialEnvelope",
    "GroundMotion",
    "KanaiTajimi",
    "Limit",
    "MonteCarlo",
    "PiecewiseEnvelope",
    "Result",
    "Shift",
    "SpectralImportance",
    "Study",
    "Subset",
    "TabulatedSpectrum",
    "Uncertain",
    "WhiteNoise",
    "beta",
    "exponential",
    "first_passage",
    "fit_autoregressive",
    "fit_motion",
    "fit_response_spectrum",
    "gamma",
    "gumbel",
    "histogram",
    "load_run",
    "lognormal",
    "normal",
    "periodogram",
    "reliability",
    "replay",
    "rice",
    "simulate",
    "uniform",
    "weibull",
]
