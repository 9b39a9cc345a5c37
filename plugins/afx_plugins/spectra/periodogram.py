from typing import Literal

import numpy as np
import scipy

import afx
from afx_plugins.spectra._band import samples
from afx_plugins.spectra._tapered import TaperedSpectrum


@afx.method("spectrum", "periodogram")
class Periodogram(TaperedSpectrum):
    """The periodogram of the whole signal: the finest resolution, and the most variance.

    `P(f) = 2 |sum_n w[n] x[n] exp(-2 pi i f n / fs)|^2 / (fs sum_n w[n]^2)`, after the mean is removed, as in
    `scipy.signal.periodogram`.
    """

    citation = afx.Citation("the periodogram")

    taper: Literal["boxcar", "hann", "hamming"] = "boxcar"
    """The window w."""

    def __call__(self, x: np.ndarray, fs: float) -> afx.Spectrum:
        x = samples(x, fs)
        return self.average(x, fs, scipy.signal.get_window(self.taper, len(x))[None])
