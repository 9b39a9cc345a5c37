from typing import Annotated

import numpy as np

import afx
from afx_plugins import _references as references
from afx_plugins.spectra._band import samples
from afx_plugins.spectra._tapered import TaperedSpectrum, window_length


@afx.method("spectrum", "welch")
class Welch(TaperedSpectrum):
    """Welch's method: the mean periodogram of overlapping Hann windows.

    `P(f) = 2 mean_j |sum_n w[n] x_j[n] exp(-2 pi i f n / fs)|^2 / (fs sum_n w[n]^2)`, where x_j is window j less its
    mean. The windows are spread evenly from the first sample to the last, so that no tail is dropped. Where they fit
    exactly, the result is that of `scipy.signal.welch`.

    Interpretation: Mora et al. give a window of 8192 points, read here as 4.096 s at their 2000 Hz. Their bandwidths
    are all multiples of 0.122 Hz, which suggests padding to twice that length.
    """

    citation = afx.Citation("Welch's method with windows of {window_s:g} s", (references.WELCH,))

    window_s: Annotated[afx.Positive, afx.Search(1.0, 10.0, log=True)] = 4.096
    """The length of a window. A shorter signal is one window."""
    step_s: afx.Positive | None = None
    """The longest time from one window to the next; null is half a window."""

    def __call__(self, x: np.ndarray, fs: float) -> afx.Spectrum:
        x = samples(x, fs)
        taper = np.hanning(window_length(self.window_s, x, fs) + 1)[:-1]
        return self.average(x, fs, taper[None], self.step_s)
