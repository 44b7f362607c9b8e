"""Tells whether an answer agrees with an independent value, and keeps that value to itself."""

import numpy as np


def check(what, yours, reference, tolerance):
    """Compare numbers or arrays. `tolerance` is a share of the reference's largest magnitude."""
    yours = np.asarray(yours, dtype=float)
    if np.isnan(yours).all():
        print(f"[to do] {what}")
    elif yours.shape != np.shape(reference):
        print(f"[wrong] {what}: the shape should be {np.shape(reference)}, not {yours.shape}")
    elif np.abs(yours - reference).max() <= tolerance * np.abs(reference).max():
        print(f"[right] {what}")
    elif yours.ndim:
        print(f"[wrong] {what}: furthest off at index {np.abs(yours - reference).argmax()}")
    else:
        print(f"[wrong] {what}: {yours:.4g} is too {'high' if yours > reference else 'low'}")
