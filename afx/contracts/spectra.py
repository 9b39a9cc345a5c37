"""Signals in frequency, and in time and frequency."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A one-sided power spectral density."""

    power: np.ndarray
    """In mV²/Hz."""
    freqs: np.ndarray


@dataclass(frozen=True, eq=False)
class TimeFrequency:
    """A map of a signal over frequency and time."""

    values: np.ndarray
    """Frequency x time. Complex amplitudes from a linear transform, real energies from a quadratic one."""
    freqs: np.ndarray
    times: np.ndarray
    segment_s: float | None = None
    """Where the phase starts afresh in consecutive segments, as in the GFT: their length."""

    @property
    def power(self) -> np.ndarray:
        """Energy on one footing for both families of transform."""
        return np.abs(self.values) ** 2 if np.iscomplexobj(self.values) else self.values
