"""The mean of tapered periodograms, which all three spectra are."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy

import afx
from afx_plugins.spectra._band import SLACK, check_order, grid

BLOCK = 2**16  # samples transformed at once


@dataclass(frozen=True)
class TaperedSpectrum:
    low_hz: afx.NonNegative = 0.0
    """The lowest frequency."""
    high_hz: afx.Positive | None = None
    """The highest frequency; null is the Nyquist frequency."""
    resolution_hz: afx.Positive = 0.05
    """The spacing of the frequencies. It is made finer where a long window resolves more."""

    def __post_init__(self) -> None:
        check_order(self.low_hz, self.high_hz)

    def average(self, x: np.ndarray, fs: float, tapers: np.ndarray, step_s: float | None = None) -> afx.Spectrum:
        """The density, averaged over evenly spread windows and over the rows of `tapers`, each by its energy."""
        width = tapers.shape[1]
        # A grid coarser than the window's own bins would step over narrow peaks.
        spacing_hz = self.resolution_hz / max(1, np.ceil(self.resolution_hz * width / fs - SLACK))
        freqs = grid(self.low_hz, self.high_hz, spacing_hz, fs)
        hop = width / 2 if step_s is None else max(1, step_s * fs)
        starts = np.linspace(0, len(x) - width, int(np.ceil((len(x) - width) / hop - SLACK)) + 1).round().astype(int)
        lags = _mean_autocorrelation(x, starts, tapers)
        # The lags settle the spectrum at every frequency, so only one transform is padded to the fine grid.
        lags[1:] *= 2
        power = _zoom(width, freqs[0], spacing_hz, len(freqs), fs)(lags).real.clip(0) / fs
        power[(freqs > 0) & (freqs < fs / 2 * (1 - SLACK))] *= 2
        return afx.Spectrum(power, freqs)


@lru_cache(maxsize=4)  # preparing it costs more than using it
def _zoom(width: int, low_hz: float, spacing_hz: float, count: int, fs: float) -> Callable[[np.ndarray], np.ndarray]:
    return scipy.signal.ZoomFFT(width, [low_hz, low_hz + count * spacing_hz], count, fs=fs)


def window_length(window_s: float, x: np.ndarray, fs: float) -> int:
    """A window in samples, cut to the signal's length."""
    return min(len(x), max(4, round(window_s * fs)))


def _mean_autocorrelation(x: np.ndarray, starts: np.ndarray, tapers: np.ndarray) -> np.ndarray:
    width = tapers.shape[1]
    size = scipy.fft.next_fast_len(2 * width - 1, real=True)
    windows = np.lib.stride_tricks.sliding_window_view(x, width)
    power = np.zeros(size // 2 + 1)
    for block in np.array_split(starts, min(len(starts), len(starts) * width // BLOCK + 1)):
        frames = windows[block]
        frames -= frames.mean(axis=1, keepdims=True)
        for taper in tapers:
            parts = scipy.fft.rfft(frames * taper, size).view(float)
            squares = np.einsum("ij,ij->j", parts, parts)
            power += squares[::2] + squares[1::2]
    return scipy.fft.irfft(power, size)[:width] / (len(starts) * np.sum(tapers**2))
