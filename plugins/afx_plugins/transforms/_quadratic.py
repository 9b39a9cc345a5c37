"""Cohen's class of distributions, whose members differ only in how they smooth each lag over time."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import scipy

import afx
from afx_plugins.spectra._band import SLACK, grid, samples
from afx_plugins.transforms._sliding import BandTransform, frames, powers


@dataclass(frozen=True)
class QuadraticTransform(BandTransform):
    resolution_hz: afx.Positive = 0.05
    """The spacing of the frequencies. A K-point FFT over the lags has a spacing of fs / (2 K)."""
    window_s: Annotated[afx.Positive, afx.Search(0.5, 4.0, log=True)] = 2.0
    """The stretch of signal that the Hamming lag window h spans."""
    smoothing_s: Annotated[afx.NonNegative, afx.Search(0.0, 2.0)] = 0.5
    """The length of the Hamming time window g."""
    segment_s: afx.Positive | None = None
    """The length of consecutive segments that are each transformed alone; null transforms the signal whole."""
    resample_hz: afx.Positive | None = 50.0
    """A faster signal is first resampled to this rate; null keeps the rate, at a cost that grows with its square."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.resample_hz and max(self.low_hz, self.high_hz or 0) > self.resample_hz / 2:
            raise afx.InputError(
                f"The band passes the Nyquist frequency of resample_hz={self.resample_hz:g}. "
                "Lower low_hz and high_hz, or raise resample_hz."
            )

    def smoothing(self, lags: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """Lags x offsets in time: the weights that multiply the time window."""
        raise NotImplementedError

    def __call__(self, x: np.ndarray, fs: float) -> afx.TimeFrequency:
        x = samples(x, fs)
        nominal = min(fs, self.resample_hz or fs)
        freqs = grid(self.low_hz, self.high_hz, self.resolution_hz, nominal)
        freqs = freqs[freqs < nominal / 2 * (1 - SLACK)]  # the Nyquist row would repeat row zero
        z = _analytic(x, max(2, round(len(x) * nominal / fs)))
        rate = fs * len(z) / len(x)
        centres = self.centres(len(z), rate)

        most_lag, most_offset = round(self.window_s * nominal / 2), round(self.smoothing_s * nominal / 2)
        weights = self.smoothing(np.arange(most_lag + 1), np.arange(-most_offset, most_offset + 1))
        weights = weights * np.hamming(2 * most_offset + 1)
        weights *= np.hamming(2 * most_lag + 1)[most_lag:, None] / weights.sum(axis=1, keepdims=True)
        weights[1:] *= 2  # a negative lag is the conjugate of its positive one
        waves = powers(1, np.exp(4j * np.pi * freqs / rate), most_lag + 1).T.copy().view(float)

        values, reach = np.empty((len(centres), len(freqs))), most_lag + most_offset
        for columns, block in frames(z, centres, reach):
            if self.segment_s:
                times = (centres[columns, None] + np.arange(-reach, reach + 1)) / rate
                segments = np.floor(times / self.segment_s + SLACK)
                block *= segments == segments[:, [reach]]
            np.matmul(_autocorrelations(block, weights).view(float), waves.T, out=values[columns])
        return afx.TimeFrequency(values.T, freqs, centres / rate)


def _analytic(x: np.ndarray, length: int) -> np.ndarray:
    """The analytic signal, resampled to `length` samples."""
    spectrum = scipy.fft.rfft(x, norm="forward")[: length // 2 + 1]
    spectrum[1 : (length + 1) // 2] *= 2
    return scipy.fft.ifft(spectrum, length, norm="forward")


def _autocorrelations(block: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Frames x lags: the sum over u of weights[m, u] z[n + u + m] conj(z[n + u - m])."""
    lags, width = weights.shape
    z = block.T.copy()
    conjugate, products = z.conj(), np.empty((width, len(block)), complex)
    sums = np.empty((lags, len(block)), complex)
    for m, row in enumerate(weights):
        np.multiply(z[lags - 1 + m :][:width], conjugate[lags - 1 - m :][:width], out=products)
        np.matmul(row, products.view(float), out=sums[m].view(float))
    return sums.T.copy()
