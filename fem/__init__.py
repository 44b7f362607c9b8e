"""Finite elements: beams, shells, springs and hysteretic dampers. SI units; z points up."""

from fem.damping import Rayleigh
from fem.errors import AnalysisError, InputError
from fem.geometry import Node
from fem.model import Model

__all__ = ["AnalysisError", "InputError", "Model", "Node", "Rayleigh"]
