from typing import Annotated

import numpy as np

import afx
from afx_plugins import _references as references
from afx_plugins.spectra._band import grid, samples
from afx_plugins.transforms._gaussians import gaussian_bank
from afx_plugins.transforms._sliding import BandTransform


@afx.method("transform", "cwt")
class Cwt(BandTransform):
    """The continuous wavelet transform with a Morlet wavelet.

    `W(t, f) = 2 sum_u x(u) g(u - t) exp(-2 pi i f (u - t)) / sum_u g(u)`, where g is a Gaussian with a standard
    deviation of `cycles / (2 pi f)` seconds. With this scale a tone peaks at its own frequency, and has its amplitude
    as magnitude. The phase is that of the signal at t. The signal is zero beyond its ends.
    """

    citation = afx.Citation("the continuous Morlet wavelet transform", (references.TORRENCE,))

    low_hz: afx.Positive = 3.0
    """The lowest frequency."""
    resolution_hz: afx.Positive = 0.05
    """The spacing of the frequencies."""
    cycles: Annotated[afx.Positive, afx.Search(5.0, 15.0)] = 7.0
    """The wavelet's width, often written as omega_0. Below 5 it lets the signal's mean through."""

    def __call__(self, x: np.ndarray, fs: float) -> afx.TimeFrequency:
        x = samples(x, fs)
        freqs = grid(max(self.low_hz, self.resolution_hz), self.high_hz, self.resolution_hz, fs)
        centres = self.centres(len(x), fs)
        values = np.empty((len(freqs), len(centres)), complex)
        gaussian_bank(x, centres, freqs / fs, self.cycles / (2 * np.pi), values, wrap=False)
        return afx.TimeFrequency(values, freqs, centres / fs)
