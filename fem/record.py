"""An accelerogram and the usual measures of its strength."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from fem.errors import InputError, require_finite, require_not_negative, require_positive
from fem.geometry import Array

STANDARD_GRAVITY = 9.80665
MAX_SAMPLES = 1_000_000

# 40 points miss the crest of a cycle by 0.3 % at most. An oscillator that would need more than
# 16 parts of a step follows the ground, whose peaks lie on the samples.
POINTS_PER_PERIOD = 40
MAX_PARTS = 16
LONGEST_STEP = 0.01  # s; a slow oscillator's motion holds the ground's fast one too


@dataclass(frozen=True, eq=False)
class ResponseSpectrum:
    """Peak relative `displacement` (m) and ω² times it (m/s²) of oscillators of `periods` (s)."""

    periods: Array
    damping: float
    displacement: Array
    pseudo_acceleration: Array


@dataclass(frozen=True, eq=False)
class Record:
    """Ground acceleration in m/s², sampled every `dt` seconds from time 0 and linear in between.

    `source` says which format and channel a record was read from.
    """

    acceleration: Array
    dt: float
    source: str = field(default="", kw_only=True)

    def __post_init__(self) -> None:
        require_positive("Record", dt=self.dt)
        try:
            values = np.array(self.acceleration, dtype=float)
        except (TypeError, ValueError):
            raise InputError("Record: acceleration must be an array of numbers in m/s².") from None
        if values.ndim != 1 or not 2 <= values.size <= MAX_SAMPLES:
            raise InputError(
                f"Record: acceleration must be one row of 2 to {MAX_SAMPLES:,} samples, "
                f"not of shape {values.shape}."
            )
        if not np.isfinite(values).all():
            first = np.isfinite(values).argmin()
            raise InputError(f"Record: acceleration[{first}] is {values[first]}, not a number.")
        values.flags.writeable = False
        object.__setattr__(self, "acceleration", values)

    @property
    def time(self) -> Array:
        """The samples' times in s."""
        return self.dt * np.arange(len(self.acceleration))

    @property
    def duration(self) -> float:
        """From the first sample to the last, in s."""
        return self.dt * (len(self.acceleration) - 1)

    @property
    def pga(self) -> float:
        """The peak ground acceleration in m/s²."""
        return float(np.abs(self.acceleration).max())

    @property
    def arias_intensity(self) -> float:
        """π / (2 g) times the integral of the squared acceleration, in m/s."""
        return float(np.pi / (2 * STANDARD_GRAVITY) * self._energy()[-1])

    @property
    def significant_duration(self) -> float:
        """The time in s in which the Arias intensity grows from 5 % to 95 %."""
        energy = self._energy()
        start, end = np.interp(np.array([0.05, 0.95]) * energy[-1], energy, self.time)
        return float(end - start)

    def scaled(self, factor: float) -> "Record":
        """The same record with every acceleration multiplied by `factor`."""
        require_finite("Record.scaled", factor=factor)
        return replace(self, acceleration=factor * self.acceleration)

    def response_spectrum(
        self, periods: Sequence[float] | Array, damping: float = 0.05
    ) -> ResponseSpectrum:
        """The peaks, while the record lasts, of linear oscillators that start at rest.

        `periods` are in s, where 0 is a rigid body; `damping` is a share of critical damping.
        """
        return response_spectrum(self.acceleration, self.dt, periods, damping)

    def _energy(self) -> Array:
        squares = self.acceleration**2
        return np.append(0.0, np.cumsum(squares[1:] + squares[:-1]) * self.dt / 2)


def response_spectrum(
    acceleration: Array, dt: float, periods: Sequence[float] | Array, damping: float = 0.05
) -> ResponseSpectrum:
    """`Record.response_spectrum` for many motions: (..., samples) gives (..., periods)."""
    require_positive("response_spectrum", dt=dt)
    require_not_negative("response_spectrum", damping=damping)
    if damping >= 1:
        raise InputError(f"damping is a ratio below 1, such as 0.05 for 5 %, not {damping:g}.")
    ground, periods = np.array(acceleration, float, ndmin=1), np.array(periods, float, ndmin=1)
    if periods.ndim != 1 or not (np.isfinite(periods) & (periods >= 0)).all():
        raise InputError("periods must be a row of finite numbers in s, none negative.")
    if ground.shape[-1] < 2 or not np.isfinite(ground).all():
        raise InputError("acceleration must hold two or more finite numbers in m/s² per motion.")
    flexible = np.flatnonzero(periods)
    omega = 2 * np.pi / periods[flexible]
    step = np.minimum(periods[flexible] / POINTS_PER_PERIOD, LONGEST_STEP)
    parts = np.minimum(np.ceil(dt / step), MAX_PARTS).astype(int)
    displacement = np.zeros((*ground.shape[:-1], len(periods)))
    for count in np.unique(parts):
        chosen = parts == count
        peaks = _peaks(_subdivided(ground, count), dt / count, omega[chosen], damping)
        displacement[..., flexible[chosen]] = peaks
    pseudo = np.repeat(np.abs(ground).max(axis=-1, keepdims=True), len(periods), axis=-1)
    pseudo[..., flexible] = omega**2 * displacement[..., flexible]
    return ResponseSpectrum(periods, damping, displacement, pseudo)


def _subdivided(ground: Array, parts: int) -> Array:
    inner = ground[..., :-1, None] + np.diff(ground)[..., None] * (np.arange(parts) / parts)
    return np.concatenate([inner.reshape(*ground.shape[:-1], -1), ground[..., -1:]], axis=-1)


def _peaks(ground: Array, dt: float, omega: Array, damping: float) -> Array:
    """Peak displacements, exact at the samples for a piecewise linear ground acceleration.

    With the oscillator's complex root λ, u = Im(q) / Im(λ) and q' = λ q − a. One step is
    q ← pole q − old a₀ − new a₁; its imaginary part is a real filter of second order.
    """
    from scipy.signal import lfilter  # slow to import

    root = omega * (-damping + 1j * np.sqrt(1 - damping**2))
    z = root * dt
    new = dt * (np.expm1(z) - z) / z**2
    old = dt * np.expm1(z) / z - new
    mirror = np.exp(z).conj()
    numerators = np.imag([new, old - new * mirror, -old * mirror]) / root.imag
    denominators = np.array([np.ones(len(z)), -2 * mirror.real, np.abs(mirror) ** 2])
    at_rest = np.imag([-new, new * mirror]) / root.imag
    peaks = [
        np.abs(lfilter(b, a, ground, zi=ground[..., :1] * state)[0]).max(axis=-1)
        for b, a, state in zip(numerators.T, denominators.T, at_rest.T, strict=True)
    ]
    return np.stack(peaks, axis=-1)
