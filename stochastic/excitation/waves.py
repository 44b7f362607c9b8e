"""The sum of waves Σ amplitude_k (U_k cos ω_k t + V_k sin ω_k t), with ω_k = k Δω.

A time step is far shorter than the waves need, and seldom divides their period. So a short FFT
gives the sum on a coarse grid, and a Kaiser–Bessel window interpolates it. Each wave is first
divided by what the window does to it, which leaves an error of about 10⁻¹¹ of the sum. This is the
non-uniform FFT of Dutt and Rokhlin, "Fast Fourier transforms for nonequispaced data".
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.fft import next_fast_len
from scipy.special import i0

from fem.geometry import Array

POINTS_PER_PERIOD = 3
"""Of the coarse grid, in the highest band's period. Fewer shorten the FFT but widen the window."""
WINDOW = 16
"""Its width in coarse points. The error falls by a factor of six with each."""
SHAPE = math.pi * WINDOW * (1 - 1 / POINTS_PER_PERIOD)
"""The window's parameter β, at which its transform ends where the first alias begins."""


@dataclass(frozen=True, eq=False)
class Waves:
    """Sums waves of given frequencies at given times."""

    points: int
    """Of the coarse grid, in the first band's period."""
    correction: Array
    """[band] The factor that undoes the window."""
    starts: Array
    """[time] The first coarse point within the window. They end where the sum repeats."""
    weights: Array
    """[time, point within the window]"""
    samples: int

    @classmethod
    def of(cls, bands: int, angle: float, samples: int) -> "Waves":
        """For t = 0, dt, ..., where the first band turns by `angle` = Δω dt in a step."""
        points = next_fast_len(POINTS_PER_PERIOD * bands, real=True)
        cycle = 2 * math.pi / angle
        is_whole = abs(cycle - round(cycle)) < 1e-12 * cycle
        distinct = min(samples, round(cycle)) if is_whole else samples
        # Re((U + iV) exp(−iωt)) is the wave, so the FFT's grid runs backwards in time.
        places = -points / cycle * np.arange(distinct)
        starts = np.ceil(places - WINDOW / 2).astype(int)
        weights = _window((places - starts)[:, None] - np.arange(WINDOW))
        # The FFT adds each wave's complex conjugate, hence the half.
        correction = 0.5 / _window_transform(np.arange(1, bands + 1) / points)
        return cls(points, correction, starts % points, weights, samples)

    def sum(self, pairs: Array, amplitudes: Array, factors: Array | float = 1.0) -> Array:
        """[history, process, time] in Fortran's order.

        pairs: U + iV, [history, process, band].
        amplitudes: [process, band]. The argument of a complex one advances its wave's phase.
        factors: on the sum, [time] or [process, time].
        """
        from stochastic.excitation.loops import interpolate  # Numba is slow to import.

        histories, processes, _ = pairs.shape
        sums = np.empty((self.samples, processes, histories))
        factors = np.broadcast_to(factors, (processes, self.samples)).copy()
        interpolate(self._coarse(pairs, amplitudes), self.starts, self.weights, factors, sums)
        return sums.T

    def _coarse(self, pairs: Array, amplitudes: Array) -> Array:
        """[coarse point, process, history] A period, and a window's width of the next."""
        histories, processes, bands = pairs.shape
        coefficients = np.zeros((self.points // 2 + 1, processes, histories), complex)
        corrected = amplitudes.conj() * self.correction
        np.multiply(pairs.T, corrected.T[..., None], out=coefficients[1 : bands + 1])
        coarse = np.empty((self.points + WINDOW, processes, histories))
        np.fft.irfft(coefficients, self.points, axis=0, norm="forward", out=coarse[: self.points])
        coarse[self.points :] = coarse[np.arange(WINDOW) % self.points]
        return coarse


def _window(distance: Array) -> Array:
    """At a distance from its middle, in coarse points."""
    inside = 1 - (2 * distance / WINDOW) ** 2
    return np.where(inside > 0, i0(SHAPE * np.sqrt(abs(inside))), 0.0)


def _window_transform(frequency: Array) -> Array:
    """The factor by which it multiplies a wave of so many cycles for each coarse point."""
    root = np.sqrt(SHAPE**2 - (math.pi * WINDOW * frequency) ** 2)
    return WINDOW * np.sinh(root) / root
