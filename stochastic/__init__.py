"""Probability: ground motions, first passage and time-invariant reliability."""
