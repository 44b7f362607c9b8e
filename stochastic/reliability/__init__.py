"""Time-invariant reliability: how likely is a limit state to be negative?"""

from stochastic.reliability.characteristic import characteristic_value
from stochastic.reliability.first_order import form
from stochastic.reliability.fit import goodness_of_fit
from stochastic.reliability.jumps import outcrossing
from stochastic.reliability.problem import Problem, parallel, series
from stochastic.reliability.propagation import propagate
from stochastic.reliability.second_order import sorm
from stochastic.reliability.sensitivity import sensitivities
from stochastic.reliability.simulation import simulate
from stochastic.reliability.target import design

__all__ = [
    "Problem",
    "characteristic_value",
    "design",
    "form",
    "goodness_of_fit",
    "outcrossing",
    "parallel",
    "propagate",
    "sensitivities",
    "series",
    "simulate",
    "sorm",
]
