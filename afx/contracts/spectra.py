"""Signals in frequency, and in time and frequency."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from afx.contracts import drawing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A one-sided power spectral density.

    Attributes:
        power: In mV²/Hz.
        freqs: In Hz, rising.

    Example:
        >>> spectrum = afx.create("spectrum", "welch")(np.sin(2 * np.pi * 6 * np.arange(1000) / 100), 100)
        >>> round(spectrum.freqs[spectrum.power.argmax()])
        6
    """

    power: np.ndarray
    """In mV²/Hz."""
    freqs: np.ndarray

    def plot(self, *, ax: Axes | None = None) -> Figure:
        """Draw it up to 20 Hz, on `ax` or in a new figure. Returns the Matplotlib figure."""
        return drawing.on_axes(ax, lambda axes: drawing.draw_spectrum(axes, self.freqs, self.power), (5.0, 3.0))

    def __repr__(self) -> str:
        return f"<Spectrum: {_axis(self.freqs, 'Hz')}>"


@dataclass(frozen=True, eq=False)
class TimeFrequency:
    """A map of a signal over frequency and time.

    Attributes:
        values: Frequency x time. `power` has them as energy, whichever kind of transform made them.
        freqs, times: In Hz and in seconds.

    Example:
        >>> atrial = afx.extract(ecg)
        >>> figure = afx.create("transform", "stockwell")(atrial.signal, atrial.fs).plot()
    """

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

    def plot(self, *, ax: Axes | None = None) -> Figure:
        """Draw its power, on `ax` or in a new figure. Returns the Matplotlib figure."""
        return drawing.on_axes(ax, lambda axes: drawing.draw_map(axes, self.times, self.freqs, self.power), (8.0, 3.0))

    def __repr__(self) -> str:
        return f"<TimeFrequency: {_axis(self.freqs, 'Hz')}, by {_axis(self.times, 's')}>"


def _axis(values: np.ndarray, unit: str) -> str:
    return f"{len(values)} points from {values[0]:.3g} to {values[-1]:.3g} {unit}" if len(values) else "no points"
