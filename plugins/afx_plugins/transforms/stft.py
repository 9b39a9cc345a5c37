from typing import Annotated, Literal

import numpy as np
import scipy

import afx
from afx_plugins import _references as references
from afx_plugins.spectra._band import grid, samples
from afx_plugins.transforms._sliding import BandTransform, project, refer_to_start


@afx.method("transform", "stft")
class Stft(BandTransform):
    """The short-time Fourier transform.

    `X(t, f) = 2 sum_u x(u) w(u - t) exp(-2 pi i f u) / sum_u w(u)`. A tone has its amplitude as magnitude, and a
    constant phase in its own row. The signal is zero beyond its ends.

    Interpretation: Xi et al. give the window's length (1 s) and step (0.1 s), but neither its shape nor any padding.
    The shape is Hann, and the frequencies are those of a padded FFT, without which a peak moves in steps of 1 Hz.
    """

    citation = afx.Citation("the short-time Fourier transform", (references.COHEN,))

    resolution_hz: afx.Positive = 0.05
    """The spacing of the frequencies."""
    window_s: Annotated[afx.Positive, afx.Search(0.5, 4.0, log=True)] = 1.0
    """The length of the window."""
    taper: Literal["hann", "hamming", "boxcar"] = "hann"
    """The shape of the window."""

    def __call__(self, x: np.ndarray, fs: float) -> afx.TimeFrequency:
        x = samples(x, fs)
        freqs, centres = grid(self.low_hz, self.high_hz, self.resolution_hz, fs), self.centres(len(x), fs)
        window = scipy.signal.get_window(self.taper, 2 * max(1, round(self.window_s * fs / 2)) + 1, fftbins=False)
        values = project(x, centres, freqs / fs, window[:, None])
        refer_to_start(values, centres, freqs / fs)
        return afx.TimeFrequency(values, freqs, centres / fs)
